// A fit's plot against a column of the user's choice, with its switches and its files.

import { extent } from "../charts/axes.js";
import { h, setChildren } from "../common/dom.js";
import { formatCount, formatLevel } from "../common/format.js";
import { paced } from "../common/pacing.js";
import { save } from "../common/saving.js";
import { drawFit } from "./drawing.js";
import { pngFile, svgFile } from "./images.js";

const MOST_DOTS = 10_000;

/** True for values like doses, which are all positive and mostly far below the greatest. */
function crowdsNearZero(values) {
  const [least, greatest] = extent(values);
  const low = values.filter((value) => value < greatest / 20);
  return least > 0 && 2 * low.length >= values.length;
}

/** What the user calls a column, or the formula's left side. */
export function titleOf({ names }, name) {
  return Object.hasOwn(names, name) ? names[name] : name.replaceAll("`", "");
}

export class FitPlot {
  #values;
  #box = h("div", { class: "fit-drawing", role: "img" });
  #caption = h("figcaption", { class: "note" });
  #against = h("select", { onchange: () => this.#chooseScale() });
  #isLog = h("input", { type: "checkbox", onchange: () => this.#draw() });
  #showsPrediction = h("input", { type: "checkbox", onchange: () => this.#draw() });

  /** `values` is what GET /v1/jobs/ID/fit gives. */
  constructor(job, values) {
    this.#values = values;
    const { predictor, predictors, group, data, observed, curves } = values;
    const isAxis = (name) =>
      name !== group && data[name].length === observed.length && Number.isFinite(data[name][0]);
    const axes = predictor == null ? predictors.filter(isAxis) : [predictor];
    this.#against.append(...axes.map((value) => h("option", { value }, titleOf(values, value))));
    const exporter = (format, file) => {
      const draw = (canvas) => drawFit(this.#content(), canvas);
      const onclick = async () => save(job, `plot.${format}`, await file(draw, this.element));
      const name = format.toUpperCase();
      return h("button", { type: "button", title: `Save the plot as ${name}`, onclick }, name);
    };
    const check = (hidden, ...parts) => h("label", { class: "check", hidden }, parts);
    const controls = h(
      "div",
      { class: "buttons" },
      check(axes.length < 2, "Against", this.#against),
      check(false, this.#isLog, "Logarithmic x"),
      check(!curves.some((curve) => curve.prediction), this.#showsPrediction, "Prediction band"),
      h("span", { class: "files" }, exporter("png", pngFile), exporter("svg", svgFile)),
    );
    this.element = h("figure", { class: "fit-plot" }, this.#box, this.#caption, controls);
    new ResizeObserver(() => this.#draw()).observe(this.#box);
    this.#chooseScale();
  }

  /** The chosen column, or the row numbers for a model that uses none. */
  get #xs() {
    const { data, observed } = this.#values;
    return this.#against.value ? data[this.#against.value] : observed.map((_, row) => row + 1);
  }

  get #written() {
    const { written } = this.#values;
    return Object.hasOwn(written, this.#against.value) ? written[this.#against.value] : undefined;
  }

  get #stride() {
    return Math.ceil(this.#values.observed.length / MOST_DOTS);
  }

  #chooseScale() {
    const mayBeLog = extent(this.#xs)[0] > 0 && !this.#written;
    this.#isLog.checked = mayBeLog && crowdsNearZero(this.#xs);
    this.#isLog.parentElement.hidden = !mayBeLog;
    this.#draw();
  }

  #content() {
    const { observed, fitted, residuals, sigma, data, group, curves, response } = this.#values;
    const [xs, written, stride] = [this.#xs, this.#written, this.#stride];
    const point = (row) => ({
      x: xs[row],
      written: written?.[row],
      y: observed[row],
      sigma: sigma?.[row],
      fitted: fitted[row],
      residual: residuals[row],
    });
    // The curves, too, come in the order of their groups' first rows.
    const groups = Map.groupBy(observed.keys(), (row) => (group == null ? null : data[group][row]));
    const hidden = this.#showsPrediction.checked ? {} : { prediction: null };
    const series = [...groups].map(([key, rows], index) => ({
      label: key == null ? null : String(key),
      points: rows.filter((_, place) => place % stride === 0).map(point),
      curve: curves[index] && { ...curves[index], ...hidden },
    }));
    const xTitle = this.#against.selectedOptions[0]?.text ?? "row";
    return { series, xTitle, yTitle: titleOf(this.#values, response), isLog: this.#isLog.checked };
  }

  #describe({ xTitle, yTitle }) {
    const { curves, sigma, confidence } = this.#values;
    const level = formatLevel(confidence);
    const parts = [
      `${yTitle} against ${xTitle}`,
      curves.length === 0 && "fitted values are hollow",
      curves.some((curve) => curve.confidence) && `shaded: ${level} confidence`,
      this.#showsPrediction.checked && `dashed: ${level} prediction`,
      sigma && "bars: ± σ",
      this.#stride > 1 && `one row in ${formatCount(this.#stride)} is drawn`,
    ];
    return parts.filter(Boolean).join(" · ");
  }

  #draw = paced(() => {
    const { clientWidth: width, clientHeight: height } = this.#box;
    if (!width) return;
    const content = this.#content();
    const colour = (token) => `var(--${token})`;
    this.#box.replaceChildren(drawFit(content, { width, height, colour }));
    this.#box.ariaLabel = `Plot: ${content.yTitle} against ${content.xTitle}, and the residuals`;
    setChildren(this.#caption, this.#describe(content));
  });
}
