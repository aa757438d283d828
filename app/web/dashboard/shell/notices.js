// Brief messages to the user.

const TOAST_MS = 4000;
const toast = document.querySelector("#toast");
let timer;

export function notify(message) {
  toast.textContent = message;
  clearTimeout(timer);
  timer = setTimeout(() => toast.replaceChildren(), TOAST_MS);
}

/** Wraps an action so that the user hears of its failure. */
export function reporting(action) {
  return async (...parameters) => {
    try {
      await action(...parameters);
    } catch (error) {
      if (error.name !== "AbortError") notify(error.message);
    }
  };
}
