// A fit's data with its curve, and its residuals, against a column of the user's choice.

import { axisAround, extent, logAxis } from "../../charts/axes.js";
import { Chart } from "../../charts/chart.js";
import { h } from "../../common/dom.js";
import { formatCount } from "../../common/format.js";
import { choices } from "../shell/widgets.js";

const MOST_DOTS = 10_000;
const DATA = { color: "accent", style: "dots" };

/** Rows [x, y…] as the columns that a chart takes, in ascending x. */
function columnsOf(rows) {
  rows.sort(([a], [b]) => a - b);
  return rows[0].map((_, column) => rows.map((row) => row[column]));
}

/** True for values like doses, which are all positive and mostly far below the greatest. */
function crowdsNearZero(values) {
  const [least, greatest] = extent(values);
  const low = values.filter((value) => value < greatest / 20);
  return least > 0 && 2 * low.length >= values.length;
}

export class FitPlots {
  #values;
  #curve;
  #residuals = new Chart({
    name: "residuals",
    series: [DATA, { color: "muted", style: "dashes" }],
  });
  #against;
  #isLog = h("input", { type: "checkbox", onchange: () => this.#draw() });

  /** `values` is what GET /v1/jobs/ID/fit gives, and `aliases` the fit's `columns`. */
  constructor(values, aliases) {
    const titles = new Map(Object.entries(aliases ?? {}));
    const title = (name) => titles.get(name) ?? name.replaceAll("`", "");
    this.#values = { ...values, response: title(values.response) };
    const fitted = { color: "path", style: values.curve ? "line" : "dots" };
    this.#curve = new Chart({ name: "curve", series: [DATA, fitted] });
    const predictors = choices(values.predictors.map((name) => [name, title(name)]));
    this.#against = h("select", { onchange: () => this.#chooseScale() }, predictors);
    const controls = [
      h("label", { class: "check", hidden: predictors.length < 2 }, "Against", this.#against),
      h("label", { class: "check" }, this.#isLog, "Logarithmic x"),
    ];
    const parts = [
      h("div", { class: "buttons" }, controls),
      this.#curve.element,
      this.#residuals.element,
    ];
    this.element = h("div", { class: "fit-plots" }, parts);
    this.#chooseScale();
  }

  /** The chosen column, or the row numbers for a model that uses none. */
  get #xs() {
    const { data, observed } = this.#values;
    return data[this.#against.value] ?? observed.map((_, index) => index + 1);
  }

  #chooseScale() {
    this.#isLog.checked = crowdsNearZero(this.#xs);
    this.#isLog.parentElement.hidden = extent(this.#xs)[0] <= 0;
    this.#draw();
  }

  #draw() {
    const { observed, fitted, residuals, curve, response } = this.#values;
    const xs = this.#xs;
    const stride = Math.ceil(xs.length / MOST_DOTS);
    const shown = xs.map((_, row) => row).filter((row) => row % stride === 0);
    const xAxis = this.#isLog.checked ? logAxis(xs) : axisAround(xs);
    const show = (chart, rows) => {
      const columns = columnsOf(rows);
      chart.show(xAxis, axisAround(columns.slice(1).flat()), columns);
    };
    const dots = shown.map((row) => [xs[row], observed[row], curve ? null : fitted[row]]);
    show(this.#curve, dots.concat(curve?.x.map((x, index) => [x, null, curve.y[index]]) ?? []));
    show(
      this.#residuals,
      shown.map((row) => [xs[row], residuals[row], 0]),
    );
    const legend = curve ? "" : "; fitted values in orange";
    const thinned = stride > 1 ? `; one row in ${formatCount(stride)} is drawn` : "";
    this.#curve.setTitle(
      "Data and fit",
      `${response} against ${this.#against.selectedOptions[0]?.text ?? "row"}${legend}${thinned}`,
    );
    this.#residuals.setTitle("Residuals", "observed minus fitted");
  }
}
