// The table of a fit that took each group apart, a page at a time and in any order.

import { h, setChildren, table } from "../common/dom.js";
import { formatCount, formatNumber } from "../common/format.js";
import { outlineOf } from "../common/outline.js";

const PAGE_SIZE = 25;
const NATURAL_ORDER = new Intl.Collator("en", { numeric: true }).compare;

function estimateColumn(heading, value, error) {
  const text = (row) => {
    const spread = error(row) == null ? "" : ` ± ${formatNumber(error(row), 2)}`;
    return formatNumber(value(row), 5) + spread;
  };
  return { heading, value, text };
}

/** Each is {heading, value, text}: what a row is sorted by, and what its cell says. */
function columnsOf(result) {
  const { keys, success, r_squared, x, standard_errors: errors, derived } = result.groups;
  const parameter = (name, place) =>
    estimateColumn(
      name,
      (row) => x[row][place],
      (row) => errors[row][place],
    );
  const quantity = ([name, { values, standard_errors }]) =>
    estimateColumn(
      name,
      (row) => values[row],
      (row) => standard_errors[row],
    );
  return [
    { heading: "Group", value: (row) => keys[row], text: (row) => String(keys[row]) },
    {
      heading: "Confirmed",
      value: (row) => Number(success[row]),
      text: (row) => (success[row] ? "yes" : "no"),
    },
    ...outlineOf(result, result.x.length).names.map(parameter),
    ...Object.entries(derived ?? {}).map(quantity),
    {
      heading: "R²",
      value: (row) => r_squared[row],
      text: (row) => formatNumber(r_squared[row], 4),
    },
  ];
}

export class GroupTable {
  element = h("div", { class: "groups" });
  #columns;
  #success;
  #order;
  #sortedBy = null;
  #direction = 1;
  #first = 0;
  #chosen;
  #show;

  /** `show(key)` is called for each group that is chosen, and at once for the first one fitted. */
  constructor(result, show) {
    this.#show = (row) => show(result.groups.keys[row]);
    this.#columns = columnsOf(result);
    this.#success = result.groups.success;
    this.#order = [...this.#success.keys()];
    const firstFitted = result.groups.f.findIndex((f) => f != null);
    this.#choose(Math.max(firstFitted, 0));
  }

  #choose(row) {
    if (row === this.#chosen) return;
    this.#chosen = row;
    this.#draw();
    this.#show(row);
  }

  /** A second time turns the order round. What is not known comes last either way. */
  #sortBy(column) {
    this.#direction = column === this.#sortedBy ? -this.#direction : 1;
    this.#sortedBy = column;
    this.#order.sort((first, second) => {
      const [a, b] = [column.value(first), column.value(second)];
      if (a == null || b == null) return (a == null) - (b == null);
      return this.#direction * (typeof a === "string" ? NATURAL_ORDER(a, b) : a - b);
    });
    this.#turnTo(0);
  }

  #turnTo(first) {
    this.#first = first;
    this.#draw();
  }

  #draw() {
    const [first, count] = [this.#first, this.#order.length];
    const heading = (column) => {
      const arrow = column === this.#sortedBy && (this.#direction > 0 ? " ↑" : " ↓");
      const onclick = () => this.#sortBy(column);
      return h("button", { type: "button", class: "link", onclick }, column.heading, arrow);
    };
    const line = (row) => {
      const [label, ...rest] = this.#columns.map(({ text }) => text(row));
      const isChosen = row === this.#chosen;
      const button = { type: "button", class: "link", "aria-pressed": String(isChosen) };
      return h(
        "tr",
        { class: !this.#success[row] && "unconfirmed", onclick: () => this.#choose(row) },
        h("th", { scope: "row", title: label }, h("button", button, label)),
        rest.map((text) => h("td", {}, text)),
      );
    };
    const pager = (key, to) => {
      const isPossible = to >= 0 && to < count;
      const onclick = () => isPossible && this.#turnTo(to);
      return h(
        "button",
        { key, type: "button", "aria-disabled": !isPossible && "true", onclick },
        key,
      );
    };
    const shown = this.#order.slice(first, first + PAGE_SIZE);
    const range = [first + 1, first + shown.length].map(formatCount).join(" to ");
    setChildren(
      this.element,
      table("by-group", this.#columns.map(heading), h("tbody", {}, shown.map(line))),
      count > PAGE_SIZE &&
        h(
          "div",
          { class: "buttons" },
          pager("Previous", first - PAGE_SIZE),
          pager("Next", first + PAGE_SIZE),
          h("span", { class: "note" }, `${range} of ${formatCount(count)}`),
        ),
    );
  }
}
