// The table of starts and bounds. A row stands for one variable, or for a whole long vector.

import { h, setChildren, table } from "../../common/dom.js";
import { outlineOf, valueOf } from "../../common/outline.js";
import { textInput } from "../shell/widgets.js";
import { parseNumbers, writeNumbers } from "./numbers.js";

const MOST_VECTOR_ROWS = 12;
const WHOLE_VECTOR = "x[:]";
const COLUMNS = [
  { field: "x0", title: "Start", placeholder: "auto" },
  { field: "lower", title: "Lower bound", placeholder: "−∞", none: -Infinity },
  { field: "upper", title: "Upper bound", placeholder: "∞", none: Infinity },
];

function newRow(name) {
  const inputs = COLUMNS.map(({ title, placeholder }) =>
    textInput({ "aria-label": `${title} of ${name}`, placeholder }),
  );
  const cells = inputs.map((input) => h("td", {}, input));
  return {
    name,
    inputs,
    element: h("tr", { key: name }, h("th", { scope: "row", title: name }, name), cells),
  };
}

export class VariableTable {
  #body = h("tbody");
  // Rows outlive their names, so that retyping a formula loses no start or bound.
  #known = new Map();
  #rows = [];
  #rowSize = 1;
  #stated = {};

  constructor(heading) {
    const headings = [heading, ...COLUMNS.map(({ title }) => title)];
    const fields = "variables x0 lower upper";
    const content = table("variables", headings, this.#body);
    this.element = h("div", { "data-fields": fields, hidden: true }, content);
  }

  /**
   * Shows a row for each name, or without names, rows for the vector x of this size.
   * `order` is that of the loaded problem's lists, if it is not the order of the rows.
   */
  show(names, size = names.length, order = names) {
    const isLong = !names && size > MOST_VECTOR_ROWS;
    const shown = isLong ? [WHOLE_VECTOR] : outlineOf({ variables: names }, size).names;
    const places = new Map((order ?? shown).map((name, place) => [name, place]));
    this.#rowSize = isLong ? size : 1;
    for (const name of shown) {
      if (this.#known.has(name)) continue;
      this.#known.set(name, this.#statedRow(name, places.get(name), size));
    }
    this.#rows = shown.map((name) => this.#known.get(name));
    setChildren(
      this.#body,
      this.#rows.map(({ element }) => element),
    );
    this.element.hidden = shown.length === 0;
  }

  /** Forgets what was typed. Rows that are shown from now on take the problem's values. */
  load(problem) {
    this.#known.clear();
    setChildren(this.#body);
    this.#stated = problem;
  }

  /** Later rows begin blank. */
  endLoading() {
    this.#stated = {};
  }

  #statedRow(name, place, size) {
    const row = newRow(name);
    COLUMNS.forEach(({ field, none }, column) => {
      const stated = this.#stated[field];
      if (Array.isArray(stated) && stated.length !== size) return;
      const read = (_, offset) => valueOf(stated, name, place + offset);
      const values = Array.from({ length: this.#rowSize }, read);
      row.inputs[column].value = writeNumbers(values.map((v) => (Number.isFinite(v) ? v : none)));
    });
    return row;
  }

  /** {x0, lower, upper}, as a request states them. A blank cell is null. */
  read() {
    const [x0, lower, upper] = COLUMNS.map(({ field, title }, column) =>
      this.#rows.flatMap(({ name, inputs }) =>
        parseNumbers(inputs[column].value, this.#rowSize, field, `${title} of ${name}`),
      ),
    );
    return { x0, lower, upper };
  }
}
