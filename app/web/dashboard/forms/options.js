// The solver's options, and the job's label.

import { h } from "../../common/dom.js";
import { choices, disclosure, field, textInput } from "../shell/widgets.js";
import { parseNumber } from "./numbers.js";

const NUMERIC = {
  seed: "Seed",
  time_limit: "Time limit (s)",
  maxcal: "Most evaluations",
  xtol: "Accuracy in x",
  stepmx: "Longest step",
  eta: "Line search η",
  iprint: "Report every",
};
const SEARCHES = [
  ["", "Automatic"],
  ["global", "Global"],
  ["local", "Local"],
];

export class Options {
  #label = h("input", { autocomplete: "off", placeholder: "shown in the job list" });
  #method = h("select", {}, choices([["auto"], ["e04lb"]]));
  #search = h("select", {}, choices(SEARCHES));
  #inputs = Object.entries(NUMERIC).map(([name, title]) => ({
    name,
    title,
    input: textInput({ placeholder: name }),
  }));

  constructor() {
    const numbers = this.#inputs.map(({ title, input }) => field(title, input));
    const grid = h(
      "div",
      { class: "pairs" },
      field("Label", this.#label),
      field("Method", this.#method),
      field("Search", this.#search),
      numbers,
    );
    this.element = disclosure("Label and options", grid);
    grid.parentElement.dataset.fields = "label options";
  }

  load({ label, options }) {
    this.#label.value = label ?? "";
    this.#method.value = options?.method ?? "auto";
    this.#search.value = options?.search ?? "";
    for (const { name, input } of this.#inputs) input.value = options?.[name] ?? "";
  }

  /** {label, options}, as a request states them. */
  read(defaultLabel) {
    const options = { method: this.#method.value, search: this.#search.value || undefined };
    for (const { name, title, input } of this.#inputs) {
      options[name] = parseNumber(input.value, "options", title) ?? undefined;
    }
    return { label: this.#label.value.trim() || defaultLabel, options };
  }
}
