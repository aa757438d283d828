// The API key: asked for when the service wants one, and kept for this tab or this device.

import { serviceUrl } from "../../common/service.js";
import { reloadRoute } from "./routes.js";

// Services under two prefixes of one host share the browser's storage, but not their keys.
const STORAGE_NAME = `boxnewton key ${serviceUrl("").pathname}`;

const button = document.querySelector("#key-button");
const dialog = document.querySelector("#key-dialog");
const form = dialog.querySelector("form");
let pendingAnswer = null;

export function storedKey() {
  return sessionStorage.getItem(STORAGE_NAME) ?? localStorage.getItem(STORAGE_NAME);
}

/** Acts on the button that closed the dialog, and tells whether it gave a key. */
function applyAnswer(answer) {
  const { key, remember } = form.elements;
  if (answer)
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(STORAGE_NAME);
  if (answer === "use") {
    (remember.checked ? localStorage : sessionStorage).setItem(STORAGE_NAME, key.value.trim());
  }
  key.value = "";
  return answer === "use";
}

/** Resolves to whether the user gave a key. Requests that are refused together share one dialog. */
export function askForKey(reason) {
  pendingAnswer ??= new Promise((resolve) => {
    button.hidden = false;
    dialog.querySelector("#key-reason").textContent = reason;
    dialog.querySelector("[value=forget]").hidden = !storedKey();
    dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      pendingAnswer = null;
      resolve(applyAnswer(dialog.returnValue));
    };
  });
  return pendingAnswer;
}

button.hidden = !storedKey();
button.addEventListener("click", async () => {
  const before = storedKey();
  await askForKey("A key sees only its own jobs and models.");
  if (storedKey() !== before) reloadRoute();
});
