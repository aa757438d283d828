/** Calls `onDrop` with a file that is dropped anywhere on the page. */
export function acceptDrops(onDrop) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop") onDrop(event.dataTransfer.files[0]);
    });
  }
}
