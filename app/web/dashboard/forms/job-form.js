// A form that starts a job, and shows each refusal beside the field that caused it.

import { h } from "../../common/dom.js";
import { untilReleased } from "../../common/pacing.js";

/** "options.xtol" and "x0[2]" belong to the parts of the form for "options" and "x0". */
function topField(error) {
  return error.field?.match(/^\w+/)?.[0];
}

export class JobForm {
  /** Whether the user has typed or picked anything. A file does not count. */
  isEdited = false;
  #editor;
  #footer;
  #button;
  #lastAttempt = Promise.resolve();

  /** `submit` is async and may throw a Refusal. A part lists its fields in `data-fields`. */
  constructor({ title, editor, parts, submit }) {
    this.#editor = editor;
    this.#button = h("button", { class: "primary", "aria-keyshortcuts": "Control+Enter" }, title);
    const shortcut = h("span", { class: "hint shortcut" }, "Ctrl + Enter");
    this.#footer = h("footer", {}, h("div", { class: "buttons" }, this.#button, shortcut));
    const onsubmit = async (event) => {
      event.preventDefault();
      if (this.#button.ariaDisabled) return;
      // A truly disabled button would lose the keyboard's focus.
      this.#button.ariaDisabled = "true";
      await this.attempt(submit);
      this.#button.ariaDisabled = null;
    };
    const oninput = ({ target }) => {
      this.isEdited ||= target.type !== "file";
    };
    const onkeydown = (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
      onsubmit(event);
    };
    const attributes = { class: "card job-form", "aria-label": title };
    this.element = h("form", { ...attributes, onsubmit, oninput, onkeydown }, parts, this.#footer);
  }

  /** Runs an action once the earlier ones have ended, and shows its failure. */
  attempt(action) {
    this.#lastAttempt = this.#lastAttempt.then(async () => {
      await untilReleased();
      this.clearErrors();
      try {
        await action();
      } catch (failure) {
        for (const error of failure.errors ?? [failure]) this.#showError(error);
      }
    });
    return this.#lastAttempt;
  }

  clearErrors() {
    for (const message of this.element.querySelectorAll(".error")) message.remove();
    this.#editor.unmark();
  }

  #showError(error) {
    const parts = [...this.element.querySelectorAll(`[data-fields~="${topField(error)}"]`)];
    const part = parts.find((candidate) => !candidate.closest("[hidden]")) ?? this.#footer;
    const isInFormula = part === this.#editor.element && error.line;
    const place = isInFormula && h("strong", {}, `Line ${error.line}, column ${error.column}: `);
    const message = h("p", { class: "error", role: "alert" }, place, error.message);
    part.append(message);
    part.closest("details")?.setAttribute("open", "");
    message.scrollIntoView({ block: "nearest" });
    if (isInFormula) this.#editor.mark(error);
  }
}
