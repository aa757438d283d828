// Many variables at once: their values and bounds by index.

import { axisAround, countingAxis, extent, widen } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { formatCount } from "../common/format.js";

const BOUND = { color: "warn", style: "dashes" };

export class Profile {
  #chart = new Chart({
    name: "profile",
    series: [BOUND, BOUND, { color: "accent", style: "trace" }],
  });
  element = this.#chart.element;

  show({ outline: { lower, upper } }, { x, istate }) {
    // A distant bound would flatten the values into a line, so only near ones widen the axis.
    const [low, high] = widen(extent(x) ?? [0, 0], 1);
    const near = lower.concat(upper).filter((bound) => bound >= low && bound <= high);
    const indices = x.map((_, index) => index);
    const held = istate.filter((state) => state < 0).length;
    const note = `by index, with dashed bounds: ${formatCount(held)} of ${formatCount(x.length)} on a bound`;
    this.#chart.setTitle("Variables", note);
    this.#chart.show(countingAxis(indices), axisAround(x.concat(near)), [indices, lower, upper, x]);
  }
}
