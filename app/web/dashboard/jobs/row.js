// A job in the list. It changes in place, so that focus and an open menu survive a refresh.

import { h } from "../../common/dom.js";
import { formatCount, formatMoment, formatNumber } from "../../common/format.js";
import { hasEnded, verdictOf } from "../../common/verdict.js";
import { jobRoute } from "../shell/routes.js";
import { jobActions, showActions } from "./actions.js";

export const HEADINGS = ["Job", "State", "Objective f", "Iterations", "Submitted", "Actions"];

export class JobRow {
  #badge = h("span", { class: "badge" });
  #objective = h("td", { "data-name": "f" });
  #iterations = h("td", { "data-name": "iterations" });
  #actions = h("div", { class: "buttons" });
  #handlers;
  #hadEnded = null;

  constructor(job, handlers) {
    this.#handlers = handlers;
    const link = h("a", { href: jobRoute(job) }, job.label || "Untitled job");
    this.element = h(
      "tr",
      {},
      h("td", {}, link, h("p", { class: "hint" }, `${job.kind} ${job.id.slice(0, 8)}`)),
      h("td", {}, this.#badge),
      this.#objective,
      this.#iterations,
      h("td", {}, formatMoment(job.created_at)),
      h("td", {}, this.#actions),
    );
  }

  show(job) {
    const { words, tone } = verdictOf(job);
    const point = job.result ?? job.progress;
    this.element.dataset.tone = tone;
    this.#badge.textContent = words;
    this.#objective.textContent = formatNumber(point?.f, 8);
    this.#iterations.textContent = formatCount(point?.niter);
    if (hasEnded(job) !== this.#hadEnded)
      showActions(this.#actions, jobActions(job, this.#handlers));
    this.#hadEnded = hasEnded(job);
  }
}
