// The objective and the projected gradient, by iteration.

import { axisAround, countingAxis, extent, logAxis } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { h } from "../common/dom.js";

/** A logarithm shows f better when f is never negative and falls through decades. */
function suitsLogScale(values) {
  const [least, greatest] = extent(values) ?? [0, 0];
  return least >= 0 && greatest > 20 * least;
}

export class Convergence {
  #objective;
  #gradient;

  /** `onHover` gets the position in the run of the iteration under the pointer, or null. */
  constructor(onHover) {
    const chart = (name, color) =>
      new Chart({ name, series: [{ color, style: "trace" }], onHover });
    this.#objective = chart("objective", "accent");
    this.#gradient = chart("gradient", "second");
    this.#gradient.setTitle("Projected gradient", "by iteration, log scale");
    const charts = [this.#objective.element, this.#gradient.element];
    this.element = h("div", { class: "convergence" }, charts);
  }

  show(iterations) {
    this.element.hidden = iterations.length === 0;
    const column = (name) => iterations.map((iteration) => iteration[name] ?? NaN);
    const [counts, f, gradient] = ["niter", "f", "gpjnrm"].map(column);
    const xAxis = countingAxis(counts);
    const isLog = suitsLogScale(f);
    this.#objective.setTitle("Objective f", isLog ? "by iteration, log scale" : "by iteration");
    this.#objective.show(xAxis, isLog ? logAxis(f) : axisAround(f), [counts, f]);
    this.#gradient.show(xAxis, logAxis(gradient), [counts, gradient]);
  }
}
