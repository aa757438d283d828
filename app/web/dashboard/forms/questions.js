// What is asked of a fit or a likelihood beyond its errors: intervals and derived quantities.

import { h } from "../../common/dom.js";
import { choices, field, textInput } from "../shell/widgets.js";
import { parseNumber, refuse } from "./numbers.js";

const INTERVALS = [
  ["", "Symmetric"],
  ["profile", "Profile"],
];
const DEFINITION = /^\s*([^=]*[^=\s])\s*=(?!=)\s*(\S.*)$/;

export class Questions {
  #level = textInput({ placeholder: "95" });
  #intervals = h("select", {}, choices(INTERVALS));
  #derived = h("textarea", { rows: 2, spellcheck: "false", placeholder: "half = log(2)/k" });
  element = h(
    "div",
    { class: "pairs", "data-fields": "confidence intervals derived" },
    field("Confidence (%)", this.#level),
    field("Intervals", this.#intervals),
    h("div", { class: "wide" }, field("Derived quantities, one a line", this.#derived)),
  );

  load({ confidence, intervals, derived }) {
    this.#level.value = confidence == null ? "" : Number((100 * confidence).toPrecision(12));
    this.#intervals.value = intervals === "profile" ? intervals : "";
    const lines = Object.entries(derived ?? {}).map(([name, text]) => `${name} = ${text}`);
    this.#derived.value = lines.join("\n");
  }

  /** {confidence, intervals, derived}, as a request states them. */
  read() {
    const level = parseNumber(this.#level.value.replace("%", ""), "confidence", "The confidence");
    if (level != null && !(level >= 1 && level < 100))
      throw refuse("confidence", "Give the confidence as a percentage below 100, such as 95.");
    const lines = this.#derived.value.split("\n").filter((line) => line.trim());
    const derived = lines.map((line) => {
      const parts = line.match(DEFINITION);
      if (parts) return parts.slice(1);
      throw refuse("derived", `“${line.trim()}” needs a name, as in half = log(2)/k.`);
    });
    return {
      confidence: level == null ? undefined : level / 100,
      intervals: this.#intervals.value || undefined,
      derived: derived.length > 0 ? Object.fromEntries(derived) : undefined,
    };
  }
}
