// The path of a run in two variables, over the contours of its objective.

import { extent, linearAxis, widen } from "../../charts/axes.js";
import { Chart } from "../../charts/chart.js";
import { oncePerFrame } from "../../common/dom.js";
import { request } from "../shell/api.js";
import { contourRegions, paintContours } from "./contours.js";

const GRID_POINTS = 100;
const MOST_DOTS = 100;
const LARGEST_BOX_SHOWN_WHOLE = 12;

/** The range of one variable to show: the path and some room, or all of a box that is not much larger. */
function rangeAround(values, lower, upper) {
  const [low, high] = widen(extent(values), 0.35);
  if (lower === upper) return [low, high];
  if (upper - lower <= LARGEST_BOX_SHOWN_WHOLE * (high - low)) return [lower, upper];
  return [Math.max(low, lower), Math.min(high, upper)];
}

function paintDot({ context, scale, toPixel }, point, radius) {
  context.beginPath();
  context.arc(...toPixel(point), radius * scale, 0, 2 * Math.PI);
  context.fill();
  context.stroke();
}

function paintPath(canvas, points) {
  const { context, scale, color, toPixel } = canvas;
  context.strokeStyle = context.fillStyle = color("path");
  context.lineWidth = 1.75 * scale;
  context.lineJoin = "round";
  context.beginPath();
  for (const point of points) context.lineTo(...toPixel(point));
  context.stroke();
  if (points.length <= MOST_DOTS) for (const point of points) paintDot(canvas, point, 1.5);
  paintDot(canvas, points.at(-1), 5);
  context.fillStyle = color("surface");
  paintDot(canvas, points[0], 4);
}

/** Dashes along those sides of the shown rectangle that are bounds. */
function paintBounds({ context, scale, color, toPixel }, ranges, { lower, upper }) {
  context.strokeStyle = color("text");
  context.lineWidth = 1.25 * scale;
  context.setLineDash([5 * scale, 4 * scale]);
  context.beginPath();
  for (const axis of [0, 1]) {
    for (const bound of [lower[axis], upper[axis]].filter((one) => ranges[axis].includes(one))) {
      const [from, to] = ranges[1 - axis].map((other) => (axis ? [other, bound] : [bound, other]));
      context.moveTo(...toPixel(from));
      context.lineTo(...toPixel(to));
    }
  }
  context.stroke();
  context.setLineDash([]);
}

export class PathPlot {
  #chart = new Chart({ name: "path", series: [], paint: (canvas) => this.#paint(canvas) });
  element = this.#chart.element;
  #run;
  #problem;
  #points = [];
  #ranges = null;
  #surface = { ranges: null, regions: [] };
  #isFetching = false;

  /** `problem` is a promise of the job's problem. */
  constructor(run, problem) {
    this.#run = run;
    this.#problem = problem;
    this.element.slot = "plot";
  }

  refresh = oncePerFrame(() => {
    const { iterations, latest, outline } = this.#run;
    this.#points = [...iterations, latest].map(({ x }) => x).filter(Boolean);
    const coordinates = [0, 1].map((axis) => this.#points.map((point) => point[axis]));
    const holdsPath = ([low, high], axis) => coordinates[axis].every((v) => v >= low && v <= high);
    // While the run goes on, the view moves only when the path leaves it.
    if (latest.termination || !this.#ranges?.every(holdsPath)) {
      this.#ranges = coordinates.map((values, i) =>
        rangeAround(values, outline.lower[i], outline.upper[i]),
      );
      this.#fetchSurface();
    }
    const [xAxis, yAxis] = this.#ranges.map((range) => linearAxis(widen(range, 0.03)));
    this.#chart.setTitle("Path", `${outline.names[1]} against ${outline.names[0]}, from ○ to ●`);
    this.#chart.show(xAxis, yAxis, [[]]);
  });

  /** Without a key, or from a busy service, there are no contours; the path is still worth showing. */
  async #fetchSurface() {
    const ranges = this.#ranges;
    if (this.#isFetching || String(ranges) === String(this.#surface.ranges)) return;
    this.#isFetching = true;
    const [lower, upper] = [0, 1].map((end) => ranges.map((range) => range[end]));
    const regions = await this.#problem
      .then((problem) => this.#readRegions({ problem, lower, upper, points: GRID_POINTS }))
      .catch(() => []);
    this.#surface = { ranges, regions };
    this.#isFetching = false;
    this.#fetchSurface();
    this.refresh();
  }

  async #readRegions(body) {
    const surface = await request("v1/surface", { body, optional: true });
    return contourRegions(surface, body.problem.sense === "maximize");
  }

  #paint(canvas) {
    const { context, toPixel } = canvas;
    const { ranges, regions } = this.#surface;
    if (ranges) {
      // Contours close half a cell outside the grid, and that seam is cut off.
      const [[left, bottom], [right, top]] = [0, 1].map((end) =>
        toPixel(ranges.map((r) => r[end])),
      );
      context.save();
      context.beginPath();
      context.rect(left, top, right - left, bottom - top);
      context.clip();
      paintContours(canvas, regions);
      context.restore();
    }
    paintBounds(canvas, this.#ranges, this.#run.outline);
    paintPath(canvas, this.#points);
  }
}
