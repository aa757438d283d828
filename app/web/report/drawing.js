// A fit as an SVG: its data, curves and bands above its residuals. The page and the files share it.

import { axisAround, extent, logAxis, writtenAxis } from "../charts/axes.js";
import { svg } from "../common/dom.js";

const FONT_SIZE = 12;
const CHARACTER_WIDTH = 7;
const LINE_HEIGHT = 18;
const TICK_SPACING = { x: 90, y: 45 };
const RESIDUAL_SHARE = 0.22;
const GAP = 14;
const GROUP_COLOURS = 7;
const MOST_IN_LEGEND = 14;
const MANY_DOTS = 500;
const FARTHEST = 100; // panels away: a path that goes farther draws slowly, or not at all
const NOT_IN_XML = /[^ -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

// Groups differ in shape too, for print and for readers who cannot tell the colours apart.
const MARKS = [
  (r) => `m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  (r) => `m${-0.9 * r},${-0.9 * r}h${1.8 * r}v${1.8 * r}h${-1.8 * r}z`,
  (r) => `m0,${-1.3 * r}l${1.2 * r},${2.1 * r}h${-2.4 * r}z`,
  (r) => `m0,${-1.3 * r}l${1.3 * r},${1.3 * r}l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}z`,
];

function shortened(text, width) {
  const [characters, most] = [[...text], Math.floor(width / CHARACTER_WIDTH)];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

function label(text, x, y, attributes) {
  return svg("text", { x, y, ...attributes }, text.replace(NOT_IN_XML, " "));
}

/** The data and their error bars, and as much of the curves and bands as stays near them. */
function responseAxis(series) {
  const ends = series.flatMap(({ points }) =>
    points.flatMap(({ y, sigma }) => [y - (sigma ?? 0), y + (sigma ?? 0)]),
  );
  const [low, high] = extent(ends) ?? [0, 1];
  const modelled = series.flatMap(({ points, curve }) =>
    curve ? [curve.y, curve.confidence, curve.prediction].flat(2) : points.map((p) => p.fitted),
  );
  const reach = high - low || Infinity;
  const isNear = (value) => value != null && value >= low - reach && value <= high + reach;
  return axisAround([low, high, ...modelled.filter(isNear)]);
}

/** A framed rectangle with two axes, which cuts off whatever leaves it. */
class Panel {
  constructor(box, xAxis, yAxis) {
    Object.assign(this, { box, xAxis, yAxis });
  }

  /** "x,y" in pixels, or null for a value that is missing or has no place on its axis. */
  at(x, y) {
    const [across, up] = [this.xAxis.place(x), this.yAxis.place(y)];
    if (across == null || up == null) return null;
    const down = Math.min(Math.max(1 - up, -FARTHEST), FARTHEST);
    return `${(this.box.width * across).toFixed(1)},${(this.box.height * down).toFixed(1)}`;
  }

  marks(points, read, shape) {
    const places = points.map((point) => this.at(point.x, read(point))).filter(Boolean);
    return places.map((place) => `M${place}${shape}`).join("");
  }

  errorBars(points) {
    const bar = ({ x, y, sigma }) => {
      const [low, high] = [this.at(x, y - sigma), this.at(x, y + sigma)];
      return sigma > 0 && low && high ? `M${low}m-3,0h6m-3,0L${high}m-3,0h6` : "";
    };
    return points.map(bar).join("");
  }

  /** The stretches between the places that are missing. */
  static #runs(places) {
    const runs = [[]];
    for (const place of places) {
      if (place) runs.at(-1).push(place);
      else runs.push([]);
    }
    return runs.filter((run) => run.length > 1);
  }

  line(xs, ys) {
    const runs = Panel.#runs(xs.map((x, index) => this.at(x, ys[index])));
    return runs.map((run) => `M${run.join("L")}`).join("");
  }

  band(xs, pairs) {
    const sides = (x, index) => {
      const both = [0, 1].map((side) => this.at(x, pairs[index]?.[side]));
      return both.every(Boolean) && both;
    };
    const outline = (run) => [...run.map(([low]) => low), ...run.map(([, up]) => up).reverse()];
    return Panel.#runs(xs.map(sides))
      .map((run) => `M${outline(run).join("L")}z`)
      .join("");
  }

  draw({ name, title, xTicks, yTicks, colour }, content) {
    const { x, y, width, height } = this.box;
    const grid = [
      ...xTicks.map(({ at }) => `M${(at * width).toFixed(1)},0V${height}`),
      ...yTicks.map(({ at }) => `M0,${((1 - at) * height).toFixed(1)}H${width}`),
    ];
    const tick = ({ at, label: text }) =>
      label(text, x - 6, y + (1 - at) * height + 4, { "text-anchor": "end" });
    return svg(
      "g",
      { class: name },
      svg("svg", this.box, svg("path", { d: grid.join(""), stroke: colour("grid") }), content),
      svg("rect", { ...this.box, fill: "none", stroke: colour("muted") }),
      yTicks.map(tick),
      label(shortened(title, height + GAP), -(y + height / 2), FONT_SIZE, {
        transform: "rotate(-90)",
        "text-anchor": "middle",
      }),
    );
  }
}

function styled(series, colour) {
  const count = series.reduce((sum, { points }) => sum + points.length, 0);
  const radius = count > MANY_DOTS ? 1.5 : 3;
  return series.map((one, index) => {
    const own = one.label != null && colour(`group-${index % GROUP_COLOURS}`);
    const shape = MARKS[index % MARKS.length](radius);
    return { ...one, shape, ink: own || colour("accent"), curveInk: own || colour("path") };
  });
}

/** The entries, in lines that fit the width, and the height that they take. */
function legend(series, left, width) {
  const named = series.filter((one) => one.label != null);
  const more = named.length - MOST_IN_LEGEND;
  const entries = named.slice(0, MOST_IN_LEGEND);
  if (more > 0) entries.push({ label: `and ${more} more`, shape: "" });
  let [x, y] = [0, named.length > 0 ? LINE_HEIGHT : 0];
  const drawn = entries.map(({ label: name, shape, ink }) => {
    const text = shortened(name, width / 2);
    const length = 26 + CHARACTER_WIDTH * text.length;
    if (x > 0 && x + length > width) [x, y] = [0, y + LINE_HEIGHT];
    const start = left + x;
    x += length;
    const mark = svg("path", { d: `M${start + 5},${y - 9}${shape}`, fill: ink });
    return [mark, label(text, start + 14, y - 5)];
  });
  return { element: svg("g", { class: "legend" }, drawn), height: y };
}

function modelOf(panel, { points, curve, shape, curveInk }) {
  const stroked = { fill: "none", stroke: curveInk };
  const path = (name, d, attributes) => svg("path", { class: name, d, ...attributes });
  if (!curve) {
    const marks = panel.marks(points, (point) => point.fitted, shape);
    return path("fitted", marks, stroked);
  }
  const { x, y, confidence, prediction } = curve;
  const side = (end) =>
    panel.line(
      x,
      prediction.map((pair) => pair?.[end]),
    );
  return [
    confidence && path("band", panel.band(x, confidence), { fill: curveInk, "fill-opacity": 0.2 }),
    prediction && path("prediction", side(0) + side(1), { ...stroked, "stroke-dasharray": "4 4" }),
    path("fitted", panel.line(x, y), { ...stroked, "stroke-width": 2, "stroke-linejoin": "round" }),
  ];
}

function dots(panel, { points, shape, ink }, read) {
  return svg("path", { class: "dots", d: panel.marks(points, read, shape), fill: ink });
}

function xAxisOf(points, isLog) {
  const xs = points.map(({ x }) => x);
  if (points[0]?.written === undefined) return isLog ? logAxis(xs) : axisAround(xs);
  return writtenAxis(
    xs,
    points.map(({ written }) => written ?? ""),
  );
}

/**
 * Each of `series` is {label, points, curve}, and a point {x, written, y, sigma, fitted, residual}.
 * `colour` turns the name of a colour token into a paint.
 */
export function drawFit({ series, xTitle, yTitle, isLog }, { width, height, colour }) {
  const shown = styled(series, colour);
  const points = series.flatMap((one) => one.points);
  const [xAxis, yAxis] = [xAxisOf(points, isLog), responseAxis(series)];
  const residualAxis = axisAround(points.flatMap(({ residual }) => [residual, -residual]));
  const yTicks = yAxis.ticks(Math.round((0.6 * height) / TICK_SPACING.y));
  const residualTicks = residualAxis.ticks(3);
  const longest = Math.max(0, ...[...yTicks, ...residualTicks].map((tick) => tick.label.length));
  const left = LINE_HEIGHT + 10 + CHARACTER_WIDTH * longest;
  const across = { x: left, width: width - left - GAP };
  const key = legend(shown, left, across.width);
  const [top, bottom] = [key.height + 8, height - 2 * LINE_HEIGHT - 2];
  const split = Math.round(bottom - RESIDUAL_SHARE * (bottom - top));
  const main = new Panel({ ...across, y: top, height: split - GAP - top }, xAxis, yAxis);
  const below = new Panel({ ...across, y: split, height: bottom - split }, xAxis, residualAxis);
  const widest = Math.max(0, ...xAxis.ticks(8).map((tick) => tick.label.length));
  const spacing = Math.max(TICK_SPACING.x, GAP + CHARACTER_WIDTH * widest);
  const xTicks = xAxis.ticks(Math.max(1, Math.floor(across.width / spacing)));
  const centred = (text, x, y) => {
    const half = (CHARACTER_WIDTH * text.length) / 2;
    return label(text, Math.min(Math.max(x, half), width - half), y, { "text-anchor": "middle" });
  };
  const bars = ({ points, ink }) =>
    svg("path", { class: "error-bars", d: main.errorBars(points), stroke: ink, fill: "none" });
  const zero = svg("path", { d: `M0,${below.box.height / 2}H${width}`, stroke: colour("muted") });
  const viewBox = `0 0 ${width} ${height}`;
  return svg(
    "svg",
    { width, height, viewBox, "font-size": FONT_SIZE, fill: colour("text") },
    svg("rect", { width, height, fill: colour("surface") }),
    key.element,
    main.draw({ name: "curve", title: yTitle, xTicks, yTicks, colour }, [
      shown.map((one) => modelOf(main, one)),
      shown.map((one) => [bars(one), dots(main, one, (point) => point.y)]),
    ]),
    below.draw({ name: "residuals", title: "Residual", xTicks, yTicks: residualTicks, colour }, [
      zero,
      shown.map((one) => dots(below, one, (point) => point.residual)),
    ]),
    xTicks.map(({ at, label: text }) => centred(text, left + at * across.width, bottom + 15)),
    centred(shortened(xTitle, across.width), left + across.width / 2, height - 4),
  );
}
