import { notify } from "./notices.js";

/** Copies text, or shows it selected where the clipboard is closed, as on plain HTTP over a LAN. */
export async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
    notify(confirmation);
  } catch {
    const dialog = document.querySelector("#copy-dialog");
    const field = dialog.querySelector("textarea");
    field.value = text;
    dialog.showModal();
    field.select();
  }
}
