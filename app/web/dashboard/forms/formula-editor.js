// A text area for a formula. A copy of the text behind it carries the colours and an error's mark.

import { h } from "../../common/dom.js";
import { tokenize } from "./colouring.js";

const LONGEST_COLOURED = 20_000;
const MARKED_TOKEN = /^(?:`[^`\n]*`|[\p{L}\d_.]+|[^\n])/u;

function coloured(text) {
  if (text.length > LONGEST_COLOURED) return [text];
  return tokenize(text).map((token) => h("span", { class: token.kind }, token.text));
}

/** The service counts lines and characters from 1; a JavaScript string counts UTF-16 units from 0. */
function offsetOf(text, line, column) {
  const lines = text.split("\n").slice(0, line);
  lines.push([...lines.pop()].slice(0, column - 1).join(""));
  return lines.join("\n").length;
}

export class FormulaEditor {
  #backdrop = h("pre", { "aria-hidden": "true" });
  #input;

  /** `name` is the request's field. `onEdit` is called when the user changes the text. */
  constructor({ name, label, placeholder, onEdit }) {
    this.#input = h("textarea", {
      id: name,
      placeholder,
      spellcheck: "false",
      autocapitalize: "off",
      autocorrect: "off",
      oninput: () => {
        this.#paint();
        onEdit();
      },
    });
    const editor = h("div", { class: "editor" }, h("div", {}, this.#backdrop, this.#input));
    const caption = h("label", { for: name }, label);
    this.element = h("div", { class: "field", "data-fields": name }, caption, editor);
  }

  get text() {
    return this.#input.value;
  }

  set text(text) {
    this.#input.value = text;
    this.#paint();
  }

  /** Types text at the caret. */
  insert(text) {
    this.#input.focus();
    this.#input.setRangeText(text, this.#input.selectionStart, this.#input.selectionEnd, "end");
    this.#input.dispatchEvent(new Event("input", { bubbles: true }));
  }

  /** Marks the token at a line and column, and puts the caret there. */
  mark({ line, column }) {
    const { text } = this;
    const start = offsetOf(text, line, column);
    const marked = text.slice(start).match(MARKED_TOKEN)?.[0] ?? "";
    const mark = h("mark", {}, marked);
    const [before, after] = [text.slice(0, start), text.slice(start + marked.length)];
    this.#backdrop.replaceChildren(...coloured(before), mark, ...coloured(after), "\n");
    this.#input.ariaInvalid = "true";
    this.#input.focus();
    this.#input.setSelectionRange(start, start);
    mark.scrollIntoView({ block: "nearest" });
  }

  unmark() {
    this.#paint();
  }

  #paint() {
    this.#input.ariaInvalid = null;
    this.#backdrop.replaceChildren(...coloured(this.text), "\n");
  }
}
