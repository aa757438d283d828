// The table of starts and bounds. A row stands for one variable, or for a whole long vector.

import { h, setChildren, table } from "../../common/dom.js";
import { outlineOf } from "../../common/outline.js";
import { textInput } from "../shell/widgets.js";
import { parseNumbers, refuse, writeNumbers } from "./numbers.js";

const MOST_VECTOR_ROWS = 12;
const WHOLE_VECTOR = "x[:]";
const COLUMNS = [
  { field: "x0", title: "Start" },
  { field: "lower", title: "Lower bound", placeholder: "−∞" },
  { field: "upper", title: "Upper bound", placeholder: "∞" },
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
  #guessesStart = false;

  constructor(heading) {
    const headings = [heading, ...COLUMNS.map(({ title }) => title)];
    const fields = "variables x0 lower upper";
    const content = table("variables", headings, this.#body);
    this.element = h("div", { "data-fields": fields, hidden: true }, content);
  }

  /** Shows a row for each name, or without names, rows for the vector x of this size. */
  show(names, size = names.length) {
    const isLong = !names && size > MOST_VECTOR_ROWS;
    const shown = isLong ? [WHOLE_VECTOR] : outlineOf({ variables: names }, size).names;
    for (const name of shown) if (!this.#known.has(name)) this.#known.set(name, newRow(name));
    this.#rows = shown.map((name) => this.#known.get(name));
    this.#rowSize = isLong ? size : 1;
    for (const { inputs } of this.#rows) inputs[0].placeholder = this.#guessesStart ? "guess" : "1";
    setChildren(
      this.#body,
      this.#rows.map(({ element }) => element),
    );
    this.element.hidden = shown.length === 0;
  }

  /** Whether empty starts are left for the service to guess from the data, or mean 1. */
  set guessesStart(guesses) {
    this.#guessesStart = guesses;
  }

  /** Forgets what was typed, and shows a problem's own starts and bounds. */
  load(problem, size) {
    const { lower, upper } = outlineOf(problem, size);
    this.#known.clear();
    setChildren(this.#body);
    this.show(problem.variables ?? null, size);
    this.#rows.forEach(({ inputs }, index) => {
      const part = (values) => values.slice(index, index + this.#rowSize);
      [problem.x0 ?? [], lower, upper].forEach((values, column) => {
        inputs[column].value = writeNumbers(part(values));
      });
    });
  }

  /** {x0, lower, upper}, as a request states them. */
  read() {
    const [starts, lower, upper] = COLUMNS.map(({ field, title }, column) =>
      this.#rows.flatMap(({ name, inputs }) =>
        parseNumbers(inputs[column].value, this.#rowSize, field, `${title} of ${name}`),
      ),
    );
    return { x0: this.#completed(starts), lower, upper };
  }

  #completed(starts) {
    if (!this.#guessesStart) return starts.map((start) => start ?? 1);
    if (!starts.includes(null)) return starts;
    if (starts.every((start) => start === null)) return undefined;
    throw refuse("x0", "Give every start, or leave them all empty to have them guessed.");
  }
}
