// Which columns a formula's x and y stand for, which parts the rows, and buttons that type a column's own name.

import { h, setChildren } from "../../common/dom.js";
import { button, disclosure, field, setChoices } from "../shell/widgets.js";
import { quoteName } from "./colouring.js";

export class ColumnPicker {
  #selects = { x: h("select"), y: h("select") };
  #numeric = [];
  #replicates = new Set(); // of y, beside its own column
  #otherAliases = {}; // of a loaded fit
  #boxes = h("div", { class: "chips" });
  #replicating = disclosure("Replicates of y", this.#boxes);
  #by = h("select");
  #chips = h("div", { class: "chips" });
  #onInsert;

  constructor(onInsert) {
    this.#onInsert = onInsert;
    const fields = Object.entries(this.#selects).map(([alias, select]) =>
      field(`Column for ${alias}`, select),
    );
    const pairs = h("div", { class: "pairs", onchange: () => this.#offerReplicates() }, fields);
    const by = field("Fit apart by", this.#by);
    by.classList.add("inline", "by");
    const parts = [pairs, this.#chips, by, this.#replicating];
    this.element = h("div", { class: "columns", "data-fields": "columns by", hidden: true }, parts);
  }

  get aliases() {
    return [...Object.keys(this.#selects), ...Object.keys(this.#otherAliases)];
  }

  /** Offers a table's columns. The user's choice of x and y stays if the table has both. */
  offer({ columns, suggested }) {
    const named = (test) => columns.filter(test).map(({ name }) => name);
    const usable = named(({ kind }) => kind !== "text");
    const selects = Object.entries(this.#selects);
    const isKept = selects.every(([, select]) => usable.includes(select.value));
    for (const [alias, select] of selects) {
      setChoices(select, [["", "None"], ...usable.map((name) => [name])]);
      if (!isKept) select.value = suggested[alias] ?? "";
    }
    setChoices(this.#by, [["", "Nothing"], ...columns.map(({ name }) => [name])]);
    this.#by.parentElement.hidden = columns.length < 3;
    this.#numeric = named(({ kind }) => kind === "number");
    if (!isKept) [this.#replicates, this.#otherAliases] = [new Set(), {}];
    this.#offerReplicates();
    const chip = ({ name }) => button(name, () => this.#onInsert(quoteName(name)), "chip");
    setChildren(this.#chips, h("span", { class: "hint" }, "Or insert by name:"), columns.map(chip));
    this.element.hidden = columns.length === 0;
  }

  /** The request's `by` field. */
  get by() {
    return this.#by.value || undefined;
  }

  /** Takes a fit's `columns` and `by`, after its table was offered. */
  load({ columns: aliases, by }, tableNames) {
    this.#by.value = by ?? "";
    const { x, y, ...others } = aliases ?? {};
    const [first, ...replicates] = [y ?? []].flat();
    const own = (alias) => (tableNames.includes(alias) ? alias : this.#selects[alias].value);
    this.#selects.x.value = Array.isArray(x) ? "" : (x ?? own("x"));
    this.#selects.y.value = first ?? own("y");
    this.#replicates = new Set(replicates);
    this.#otherAliases = Array.isArray(x) ? { ...others, x } : others;
    this.#replicating.open = replicates.length > 0;
    this.#offerReplicates();
  }

  get #candidates() {
    const chosen = Object.values(this.#selects).map(({ value }) => value);
    return this.#numeric.filter((name) => !chosen.includes(name));
  }

  #offerReplicates() {
    const box = (name) => {
      const onchange = ({ target }) => this.#replicates[target.checked ? "add" : "delete"](name);
      const input = h("input", { type: "checkbox", checked: this.#replicates.has(name), onchange });
      return h("label", { key: name, class: "check" }, input, name);
    };
    setChildren(this.#boxes, this.#candidates.map(box));
    this.#replicating.hidden = this.#candidates.length === 0;
  }

  /** The request's `columns` field, for the aliases that are among `usedNames`. */
  read(usedNames) {
    const { x, y } = this.#selects;
    const more = this.#candidates.filter((name) => this.#replicates.has(name));
    const chosen = { x: x.value, y: more.length > 0 ? [y.value, ...more] : y.value };
    const pairs = Object.entries({ ...chosen, ...this.#otherAliases });
    return Object.fromEntries(
      pairs.filter(([alias, name]) => usedNames.includes(alias) && name && name !== alias),
    );
  }
}
