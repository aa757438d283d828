// The verdict and the main figures of a run.

import { h, setChildren } from "../common/dom.js";
import { formatCount, formatNumber, formatSeconds } from "../common/format.js";
import { verdictOf } from "../common/verdict.js";

const FIGURES = [
  ["Objective f", (point) => formatNumber(point.f, 10)],
  ["Projected gradient", (point) => formatNumber(point.gpjnrm, 3)],
  ["Iteration", (point) => formatCount(point.niter)],
  ["Evaluations", (point) => formatCount(point.nf)],
  ["Time", (point) => formatSeconds(point.seconds)],
];

export class Summary {
  verdict = h("div", { class: "verdict", role: "status" });
  #values = FIGURES.map(() => h("dd"));

  constructor() {
    const figures = FIGURES.map(([name], i) => h("div", {}, h("dt", {}, name), this.#values[i]));
    this.figures = h("dl", { class: "figures" }, figures);
  }

  show(job, point) {
    FIGURES.forEach(([, read], index) => setChildren(this.#values[index], read(point)));
    this.#showVerdict(job);
  }

  #showVerdict(job) {
    const { words, tone } = verdictOf(job);
    const retry = job.attempt > 1 && `Attempt ${job.attempt}: the one before was interrupted.`;
    const message = job.error ?? job.result?.message ?? retry;
    const warnings = (job.result?.warnings ?? []).map((warning) => h("li", {}, warning));
    this.verdict.dataset.tone = tone;
    setChildren(
      this.verdict,
      h("strong", { class: "badge" }, words),
      message && h("p", {}, message),
      warnings.length > 0 && h("ul", { "aria-label": "Warnings" }, warnings),
    );
  }
}
