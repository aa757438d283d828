// A row for each variable: its value, its place between its bounds, and its course.

import { extent, fraction, widen } from "../charts/axes.js";
import { h, setChildren, svg, table } from "../common/dom.js";
import { formatNumber } from "../common/format.js";

const HEADINGS = ["Variable", "Value", "Within its bounds", "Course", "State"];
const MOST_COURSE_POINTS = 120;
const HELD = { "-1": "at upper", "-2": "at lower", "-3": "fixed" };

/** The ends of a gauge: the bounds, or some room beyond the values where there is no bound. */
function gaugeRange(values, lower, upper) {
  const [low, high] = widen(extent([...values, lower, upper]) ?? [0, 0], 0.25);
  if (lower === upper) return [low, high];
  return [Number.isFinite(lower) ? lower : low, Number.isFinite(upper) ? upper : high];
}

function gauge(values, value, lower, upper) {
  const range = gaugeRange(values, lower, upper);
  const percent = (position) => `${100 * fraction(position, ...range)}%`;
  const mark = (name, position, style) =>
    h("i", { key: name, class: name, style: { left: percent(position), ...style } });
  const [least, greatest] = extent(values) ?? range;
  const visited = mark("visited", least, { right: `calc(100% - ${percent(greatest)})` });
  const walls = [lower, upper].filter(Number.isFinite).map((bound) => mark("wall", bound));
  const marks = [visited, walls, mark("start", values[0]), mark("now", value)];
  return h(
    "div",
    { class: "gauge" },
    h("span", {}, lower === -Infinity ? "−∞" : formatNumber(lower, 4)),
    h("div", { class: "track" }, marks),
    h("span", {}, upper === Infinity ? "∞" : formatNumber(upper, 4)),
  );
}

function course(values, counts) {
  const range = widen(extent(values) ?? [0, 0]);
  const points = values.map((value, index) => `${counts[index]},${1 - fraction(value, ...range)}`);
  const viewBox = `0 0 ${Math.max(1, counts.at(-1) ?? 0)} 1`;
  const attributes = { viewBox, preserveAspectRatio: "none", "aria-hidden": "true" };
  return svg("svg", attributes, svg("polyline", { points: points.join(" ") }));
}

/** Evenly spaced points of the run, so that drawing costs the same however long it is. */
function sampledPoints(run) {
  const stride = Math.ceil(run.iterations.length / MOST_COURSE_POINTS);
  const sample = [...run.iterations.filter((_, index) => index % stride === 0), run.latest];
  return sample.filter((point) => point.x);
}

export class Gauges {
  #body = h("tbody");
  element = table("gauges", HEADINGS, this.#body);

  show(run, { x, istate }) {
    const { names, lower, upper } = run.outline;
    const points = sampledPoints(run);
    const counts = points.map((point) => point.niter);
    const rows = names.map((name, index) => {
      const values = points.map((point) => point.x[index]);
      const held = HELD[istate[index]];
      return h(
        "tr",
        { class: held && "held" },
        h("th", { scope: "row" }, name),
        h("td", { title: x[index] }, formatNumber(x[index], 8)),
        h("td", {}, gauge(values, x[index], lower[index], upper[index])),
        h("td", {}, course(values, counts)),
        h("td", {}, held ?? "free"),
      );
    });
    setChildren(this.#body, rows);
  }
}
