// The table of starts and bounds. A row stands for a variable with all its elements, or for one
// element of the vector x while that is short.

import { h, setChildren, table } from "../../common/dom.js";
import { outlineOf, valueOf } from "../../common/outline.js";
import { textInput } from "../shell/widgets.js";
import { parseElements, parseNumbers, writeElements, writeNumbers } from "./numbers.js";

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
    hasElements: false,
    kept: [], // loaded values that a cell cannot spell, which hold while it is empty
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
      const own = valueOf(stated, name, place);
      row.hasElements ||= own instanceof Object;
      if (Array.isArray(own) && own.length > 1) {
        row.inputs[column].value = writeElements(own);
        return;
      }
      if (own instanceof Object) {
        row.kept[column] = own;
        row.inputs[column].placeholder = "as before";
      }
      const read = (_, offset) => valueOf(stated, name, place + offset);
      const values = Array.from({ length: this.#rowSize }, read);
      row.inputs[column].value = writeNumbers(values.map((v) => (Number.isFinite(v) ? v : none)));
    });
    return row;
  }

  /**
   * {x0, lower, upper}, as a request states them. A blank cell is null. They go by name if any
   * variable has elements, as those among `blocks` do.
   */
  read(blocks) {
    const isBlock = (row) => row.hasElements || blocks.includes(row.name);
    const [x0, lower, upper] = COLUMNS.map(({ field, title }, column) => {
      const cells = this.#rows.map((row) => {
        const [typed, what] = [row.inputs[column].value, `${title} of ${row.name}`];
        if (isBlock(row)) return [parseElements(typed, field, what) ?? row.kept[column] ?? null];
        return parseNumbers(typed, this.#rowSize, field, what);
      });
      if (!this.#rows.some(isBlock)) return cells.flat();
      return Object.fromEntries(this.#rows.map(({ name }, index) => [name, cells[index][0]]));
    });
    return { x0, lower, upper };
  }
}
