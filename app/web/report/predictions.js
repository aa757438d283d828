// What a finished fit predicts at new rows, or reads off its curve for measured responses.

import { h, setChildren, table } from "../common/dom.js";
import { formatInterval, formatLevel, formatNumber } from "../common/format.js";
import { csvOf, save } from "../common/saving.js";
import { titleOf } from "./plot.js";

const MOST_ROWS = 200;

/** Text and dates may hold spaces and commas, so only semicolons part those. */
function entries(typed, isText) {
  const items = typed.split(isText ? ";" : /[,;]?\s+|;/).map((item) => item.trim());
  const read = (item) => {
    const number = Number(item.replaceAll("−", "-"));
    if (Number.isFinite(number)) return number;
    throw new Error(`“${item}” is not a number. Part numbers by spaces, as in 1.5 2 10.`);
  };
  return items.filter(Boolean).map((item) => (isText ? item : read(item)));
}

export class Predictions {
  #job;
  #values;
  #output = h("div", { class: "answer" });

  /** `ask(rows)` is a promise of the service's predictions. */
  constructor(job, values, ask) {
    this.#job = job;
    this.#values = values;
    const { predictors, response, data, written } = values;
    // The other columns are those of sigma or trials, which the prediction band needs.
    const isOther = (name) => Array.isArray(data[name]) && !response.includes(name);
    const names = [...new Set([...predictors, response, ...Object.keys(data).filter(isOther)])];
    const fields = names.map((name) => {
      const sample = Object.hasOwn(written, name) ? written[name][0] : data[name]?.[0];
      const isText = typeof sample === "string";
      const placeholder = isText ? `${sample}; …` : "1.5 2 …";
      return { name, isText, input: h("input", { placeholder, autocomplete: "off" }) };
    });
    const onsubmit = async (event) => {
      event.preventDefault();
      try {
        const filled = fields.filter(({ input }) => input.value.trim());
        const rows = filled.map(({ name, isText, input }) => [name, entries(input.value, isText)]);
        this.#show(await ask(Object.fromEntries(rows)));
      } catch ({ message }) {
        setChildren(this.#output, h("p", { class: "error", role: "alert" }, message));
      }
    };
    const field = ({ name, input }) =>
      h("label", { class: "field" }, h("span", {}, titleOf(values, name)), input);
    const hint = `Give new values of the predictors. For a standard curve, leave one empty and give ${titleOf(values, response)}.`;
    const asked = (job.result.fit ?? job.result.groups)?.predictions;
    this.element = h(
      "details",
      { class: "more predictions", open: Boolean(asked) },
      h("summary", {}, "Predictions"),
      h(
        "div",
        {},
        h("p", { class: "note" }, hint),
        h("form", { onsubmit }, fields.map(field), h("button", {}, "Predict")),
        this.#output,
      ),
    );
    if (asked) this.#show(asked);
  }

  #show({ name, at, values, written, standard_errors, confidence, prediction, warnings }) {
    const given = Object.entries(at).map(([own, column]) => [titleOf(this.#values, own), column]);
    const columns = [...given, [titleOf(this.#values, name), written ?? values]];
    const level = formatLevel(this.#values.confidence);
    const headings = [...columns.map(([heading]) => heading), "Std. error"];
    const rows = values.slice(0, MOST_ROWS).map((_, row) => {
      const error = standard_errors[row];
      const cells = [
        ...columns.map(([, column]) => column[row]),
        error == null ? null : `± ${formatNumber(error, 3)}`,
        formatInterval(confidence[row], error),
        formatInterval(prediction[row], error),
      ];
      const cell = (value) => h("td", {}, typeof value === "string" ? value : formatNumber(value));
      return h("tr", {}, cells.map(cell));
    });
    const ends = (band, pairs) =>
      ["low", "high"].map((end, side) => [`${band}_${end}`, pairs.map((pair) => pair?.[side])]);
    const whole = [
      ...columns,
      ["standard_error", standard_errors],
      ...ends("confidence", confidence),
      ...ends("prediction", prediction),
    ];
    const onclick = () => save(this.#job, "predictions.csv", csvOf(whole));
    const bands = [`${level} confidence`, `${level} prediction`];
    const { unit } = this.#values.scales[name] ?? {};
    const notes = [
      ...warnings,
      unit && `Errors and intervals are in ${unit}, as the fit counts them.`,
      values.length > MOST_ROWS && `The first ${MOST_ROWS} are shown. The CSV has them all.`,
    ];
    this.#output.replaceChildren(
      table("predicted", [...headings, ...bands], h("tbody", {}, rows)),
      ...notes.filter(Boolean).map((note) => h("p", { class: "note" }, note)),
      h("button", { type: "button", class: "link", onclick }, "Save as CSV"),
    );
  }
}
