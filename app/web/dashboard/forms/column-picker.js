// Which columns a formula's x and y stand for, and buttons that type a column's own name.

import { h, setChildren } from "../../common/dom.js";
import { button, field, setChoices } from "../shell/widgets.js";
import { quoteName } from "./colouring.js";

export class ColumnPicker {
  #selects = { x: h("select"), y: h("select") };
  aliases = Object.keys(this.#selects);
  #chips = h("div", { class: "chips" });
  #onInsert;

  constructor(onInsert) {
    this.#onInsert = onInsert;
    const fields = Object.entries(this.#selects).map(([alias, select]) =>
      field(`Column for ${alias}`, select),
    );
    const parts = [h("div", { class: "pairs" }, fields), this.#chips];
    this.element = h("div", { class: "columns", "data-fields": "columns", hidden: true }, parts);
  }

  /** Offers these columns. Unless they are the ones before, x and y are those so named, or the first two. */
  offer(names) {
    const others = names.filter((name) => !this.aliases.includes(name));
    for (const [alias, select] of Object.entries(this.#selects)) {
      const kept = names.includes(select.value);
      setChoices(
        select,
        names.map((name) => [name]),
      );
      const usual = names.includes(alias) ? alias : (others.shift() ?? names[0]);
      if (!kept) select.value = usual;
    }
    const chips = names.map((name) => button(name, () => this.#onInsert(quoteName(name)), "chip"));
    setChildren(this.#chips, h("span", { class: "hint" }, "Or insert by name:"), chips);
    this.element.hidden = names.length === 0;
  }

  /** The request's `columns` field, for those of x and y that are among `usedNames`. */
  read(usedNames) {
    const pairs = Object.entries(this.#selects).map(([alias, select]) => [alias, select.value]);
    return Object.fromEntries(
      pairs.filter(([alias, name]) => usedNames.includes(alias) && name !== alias),
    );
  }
}
