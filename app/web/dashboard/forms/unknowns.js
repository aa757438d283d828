// The variables of a formula as the service finds them, and the choices that it leaves to the user.

import { h, setChildren } from "../../common/dom.js";
import { plural } from "../../common/format.js";
import { namesIn } from "../../common/outline.js";
import { field, textInput } from "../shell/widgets.js";
import { Inference } from "./inference.js";
import { refuse } from "./numbers.js";
import { VariableTable } from "./variable-table.js";

const NATURAL_ORDER = new Intl.Collator("en", { numeric: true }).compare;
const LONGEST_VECTOR = 1_000_000;

export class Unknowns {
  /** What the service doubts in the formula. The form puts it under its editor. */
  warnings = h("div", { class: "formula-warnings", role: "status" });
  #table;
  #length = textInput({ inputmode: "numeric", oninput: () => this.#refresh() });
  #lengthField = field("Length of the vector x", this.#length);
  #notes = h("div", { class: "notes" });
  #inference = new Inference((found) => {
    this.#found = found;
    this.#refresh();
  });
  #found;
  #order;
  #claims; // for a constant, whether the user has made it a variable

  constructor(heading) {
    this.#table = new VariableTable(heading);
    this.#lengthField.classList.add("inline");
    const parts = [this.#lengthField, this.#table.element, this.#notes];
    this.element = h("div", { class: "unknowns" }, parts);
    this.load({ variables: [] });
  }

  /** Takes a stored problem or model. With `inferred`, its variables wait for `follow`. */
  load(problem, { inferred = false } = {}) {
    const { x0, lower, upper } = problem;
    const variables = inferred ? [] : problem.variables;
    const size = [x0, lower, upper].find(Array.isArray)?.length;
    const vectors = variables ? {} : { x: { required: true, min_length: 1 } };
    this.#inference.cancel();
    this.#found = { variables: variables ?? ["x"], constants: {}, vectors, warnings: [] };
    this.#order = inferred ? namesIn(x0) : (variables ?? []);
    const claimed = [...this.#order, ...namesIn(lower), ...namesIn(upper)];
    this.#claims = new Map(claimed.map((name) => [name, true]));
    this.#length.value = problem.variables ? "" : (size ?? "");
    this.#table.load(problem);
    this.#refresh();
    if (!inferred) this.#table.endLoading();
  }

  /** Takes the variables of the text, which is a request's "objective" or "formula". */
  follow(fieldName, text, dataNames) {
    this.#inference.ask(fieldName, text, dataNames);
  }

  /** {variables, x0, lower, upper}, as a request states them, for the text that was last followed. */
  async read() {
    await this.#inference.settle();
    const { names, size } = this.#shape();
    if (names?.length === 0) throw refuse(null, "The formula has no unknown to solve for.");
    if (size === 0)
      throw refuse(null, "The length of x must be a whole number, from 1 to a million.");
    return { variables: names ?? undefined, ...this.#table.read(this.#blocks()) };
  }

  /** A loaded problem's order stays, and new names follow it as in a, b, x2, x10. */
  #names() {
    const names = new Set(this.#found.variables);
    for (const name of Object.keys(this.#found.constants)) {
      if (this.#claims.get(name) ?? names.has(name)) names.add(name);
      else names.delete(name);
    }
    const loaded = this.#order.filter((name) => names.has(name));
    return [...new Set([...loaded, ...[...names].sort(NATURAL_ORDER)])];
  }

  /** How the formula uses x as the one vector of all variables. */
  #vector() {
    return this.#names().length === 1 ? this.#found.vectors.x : undefined;
  }

  /** The names, or null for the vector x, and how many variables there are. */
  #shape() {
    const vector = this.#vector();
    const size = Number(this.#length.value.trim() || vector?.min_length);
    if (!vector || (size === 1 && !vector.required)) return { names: this.#names() };
    return {
      names: null,
      size: Number.isInteger(size) && size > 0 && size <= LONGEST_VECTOR ? size : 0,
    };
  }

  /** The named variables that the formula treats as vectors or matrices, or has one of for each group. */
  #blocks() {
    const { vectors, groups = {} } = this.#found;
    const shaped = Object.keys(vectors).filter((name) => vectors[name].required);
    return this.#shape().names ? [...shaped, ...Object.keys(groups)] : [];
  }

  #blockHints() {
    const { groups = {}, lengths = {} } = this.#found;
    const hint = (name) => {
      if (Object.hasOwn(groups, name)) return `${name} has a value for each ${groups[name][0]}.`;
      if (Object.hasOwn(lengths, name)) return `${name} has ${plural(lengths[name], "element")}.`;
      return `Give ${name} a start for each element, or ? to search for it. A semicolon ends a matrix’s row.`;
    };
    return this.#blocks().map((name) => h("p", { key: name, class: "hint" }, hint(name)));
  }

  #refresh() {
    const { names, size } = this.#shape();
    const { constants, warnings } = this.#found;
    const inLists = names && [...new Set([...this.#order, ...this.#found.variables, ...names])];
    this.#table.show(names, size, inLists);
    this.#lengthField.hidden = !this.#vector();
    this.#length.placeholder = this.#vector()?.min_length ?? "";
    setChildren(
      this.#notes,
      this.#blockHints(),
      Object.entries(constants).map(([name, value]) => this.#constantSwitch(name, value)),
    );
    setChildren(
      this.warnings,
      warnings.map((warning) => h("p", {}, warning)),
    );
  }

  #constantSwitch(name, value) {
    const onchange = ({ target }) => {
      this.#claims.set(name, target.checked);
      this.#refresh();
    };
    const box = h("input", { type: "checkbox", checked: this.#names().includes(name), onchange });
    const text = `${name} is an unknown, not ${String(value).slice(0, 5)}…`;
    return h("label", { key: name, class: "check" }, box, text);
  }
}
