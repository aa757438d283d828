// The path of a run in two variables, over the contours of its objective.

import { extent, linearAxis, widen } from "../../charts/axes.js";
import { Chart } from "../../charts/chart.js";
import { paced } from "../../common/pacing.js";
import { request } from "../shell/api.js";
import { contourRegions } from "./contours.js";
import { paintBounds, paintContours, paintPath } from "./painting.js";

const GRID_POINTS = 100;
const LARGEST_BOX_SHOWN_WHOLE = 12;

// A slow objective's surface can take minutes. Only the newest request keeps its connection.
let surfaceRequest = new AbortController();

/** The range of one variable to show: the path and some room, or all of a box that is not much larger. */
function rangeAround(values, lower, upper) {
  const [low, high] = widen(extent(values), 0.35);
  if (lower === upper) return [low, high];
  if (upper - lower <= LARGEST_BOX_SHOWN_WHOLE * (high - low)) return [lower, upper];
  return [Math.max(low, lower), Math.min(high, upper)];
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

  refresh = paced(() => {
    const { iterations, latest, outline } = this.#run;
    this.#points = [...iterations, latest].map(({ x }) => x).filter(Boolean);
    if (this.#points.length === 0) return;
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
    const [first, second] = outline.names;
    const waiting = this.#surface.ranges ? "" : "; finding contours…";
    this.#chart.setTitle("Path", `${second} against ${first}, from ○ to ●${waiting}`);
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
    surfaceRequest.abort();
    const { signal } = (surfaceRequest = new AbortController());
    const surface = await request("v1/surface", { body, signal, optional: true });
    return contourRegions(surface, body.problem.sense === "maximize");
  }

  #paint(canvas) {
    if (this.#surface.ranges) paintContours(canvas, this.#surface);
    paintBounds(canvas, this.#ranges, this.#run.outline);
    paintPath(canvas, this.#points);
  }
}
