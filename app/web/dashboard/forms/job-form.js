// A form that starts a job, and shows each refusal beside the field that caused it.

import { h } from "../../common/dom.js";

/** "options.xtol" and "x0[2]" belong to the parts of the form for "options" and "x0". */
function topField(error) {
  return error.field?.match(/^\w+/)?.[0];
}

export class JobForm {
  #editor;
  #footer;
  #button;

  /** `submit` is async and may throw a Refusal. A part lists its fields in `data-fields`. */
  constructor({ title, editor, parts, submit }) {
    this.#editor = editor;
    this.#button = h("button", { class: "primary", "aria-keyshortcuts": "Control+Enter" }, title);
    const shortcut = h("span", { class: "hint shortcut" }, "Ctrl + Enter");
    this.#footer = h("div", {}, h("div", { class: "buttons" }, this.#button, shortcut));
    const onsubmit = (event) => {
      event.preventDefault();
      if (!this.#button.ariaDisabled) this.attempt(submit);
    };
    const onkeydown = (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
      onsubmit(event);
    };
    const attributes = { class: "card job-form", "aria-label": title, onsubmit, onkeydown };
    this.element = h("form", attributes, parts, this.#footer);
  }

  /** Runs an action, during which the form cannot be sent, and shows its failure. */
  async attempt(action) {
    this.clearErrors();
    // A truly disabled button would lose the keyboard's focus.
    this.#button.ariaDisabled = "true";
    try {
      await action();
    } catch (failure) {
      for (const error of failure.errors ?? [failure]) this.#showError(error);
    } finally {
      this.#button.ariaDisabled = null;
    }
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
