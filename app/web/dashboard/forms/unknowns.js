// Keeps the table of variables in step with the names in a formula.

import { h, setChildren } from "../../common/dom.js";
import { field, textInput } from "../shell/widgets.js";
import { refuse } from "./numbers.js";
import { freeNames } from "./tokens.js";
import { VariableTable } from "./variable-table.js";

const CONSTANTS = new Map([
  ["e", "2.718…"],
  ["pi", "3.141…"],
  ["π", "3.141…"],
]);
const VECTOR_SYNTAX = /[[@]|\b(sum|prod|mean|dot|norm|len|logsumexp)\b/i;
const NATURAL_ORDER = new Intl.Collator("en", { numeric: true }).compare;
const LONGEST_VECTOR = 1_000_000;

/** The least length of x that the formula's subscripts need, or 0 when it has none. */
function subscriptedLength(formula) {
  let length = 0;
  for (const [, index] of formula.matchAll(/\bx\[(?:(\d+)\])?/g)) {
    length = Math.max(length, index ? Number(index) + 1 : 2);
  }
  return length;
}

export class Unknowns {
  #table;
  #allowsVector;
  #length = textInput({ inputmode: "numeric", oninput: () => this.#refresh() });
  #lengthField = field("Length of the vector x", this.#length);
  #constants = h("div", { class: "constants" });
  #claimed = new Set();
  #order = [];
  #found = [];
  #leastLength = 0;
  #usesVectors = false;

  /** With `allowsVector`, a formula whose only unknown is x may mean a vector of any length. */
  constructor({ heading, allowsVector }) {
    this.#table = new VariableTable(heading);
    this.#allowsVector = allowsVector;
    this.#lengthField.classList.add("inline");
    const parts = [this.#lengthField, this.#table.element, this.#constants];
    this.element = h("div", { class: "unknowns" }, parts);
    this.#refresh();
  }

  /** Takes the variables of a stored problem or model. */
  load(problem, { guessesStart = false } = {}) {
    const size = (problem.variables ?? problem.x0 ?? []).length;
    this.#order = problem.variables ?? [];
    this.#found = problem.variables ?? ["x"];
    this.#claimed = new Set(this.#found);
    this.#usesVectors = !problem.variables;
    this.#leastLength = problem.variables ? 0 : 1;
    this.#length.value = problem.variables ? "" : size;
    this.#table.guessesStart = guessesStart;
    this.#table.load(problem, size);
    this.#refresh();
  }

  /** Takes as variables the names in a formula that are not among `dataNames`. */
  follow(formula, dataNames) {
    const names = freeNames(formula).filter((name) => !dataNames.includes(name));
    this.#found = names.sort(NATURAL_ORDER);
    this.#usesVectors = VECTOR_SYNTAX.test(formula);
    this.#leastLength = subscriptedLength(formula);
    this.#table.guessesStart = false;
    this.#refresh();
  }

  /** {variables, x0, lower, upper}, as a request states them. */
  read() {
    const { names, size } = this.#shape();
    if (names?.length === 0) throw refuse(null, "The formula has no unknown to solve for.");
    if (size === 0)
      throw refuse(null, "The length of x must be a whole number, from 1 to a million.");
    return { variables: names ?? undefined, ...this.#table.read() };
  }

  /** A loaded problem's order stays, and new names follow it as in a, b, x2, x10. */
  #names() {
    const names = new Set(
      this.#found.filter((name) => !CONSTANTS.has(name) || this.#claimed.has(name)),
    );
    return [...new Set([...this.#order.filter((name) => names.has(name)), ...names])];
  }

  #mayBeVector() {
    return this.#allowsVector && this.#usesVectors && this.#names().join() === "x";
  }

  /** The names, or null for the vector x, and how many variables there are. */
  #shape() {
    const size = Number(this.#length.value.trim() || this.#leastLength || 1);
    const isVector = this.#mayBeVector() && (size !== 1 || this.#leastLength > 0);
    if (!isVector) return { names: this.#names() };
    return {
      names: null,
      size: Number.isInteger(size) && size > 0 && size <= LONGEST_VECTOR ? size : 0,
    };
  }

  #refresh() {
    const { names, size } = this.#shape();
    this.#table.show(names, size);
    this.#lengthField.hidden = !this.#mayBeVector();
    this.#length.placeholder = this.#leastLength || 1;
    const constants = this.#found.filter((name) => CONSTANTS.has(name));
    setChildren(
      this.#constants,
      constants.map((name) => this.#constantSwitch(name)),
    );
  }

  #constantSwitch(name) {
    const onchange = ({ target }) => {
      if (target.checked) this.#claimed.add(name);
      else this.#claimed.delete(name);
      const { names, size } = this.#shape();
      this.#table.show(names, size);
    };
    const box = h("input", { type: "checkbox", checked: this.#claimed.has(name), onchange });
    const text = `${name} is an unknown, not ${CONSTANTS.get(name)}`;
    return h("label", { key: name, class: "check" }, box, text);
  }
}
