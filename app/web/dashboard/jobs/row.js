// A job in the list.

import { h } from "../../common/dom.js";
import { formatCount, formatMoment, formatNumber } from "../../common/format.js";
import { verdictOf } from "../../common/verdict.js";
import { jobRoute } from "../shell/routes.js";
import { jobActions } from "./actions.js";

export const HEADINGS = ["Job", "State", "Objective f", "Iterations", "Submitted", "Actions"];

/** `handlers` are `onContinue` and `onDelete`. */
export function jobRow(job, handlers) {
  const { words, tone } = verdictOf(job);
  const point = job.result ?? job.progress;
  const link = h("a", { href: jobRoute(job) }, job.label || job.statement || "Untitled job");
  return h(
    "tr",
    { key: job.id, "data-tone": tone },
    h("td", {}, link, h("p", { class: "hint" }, `${job.kind} ${job.id.slice(0, 8)}`)),
    h("td", {}, h("span", { class: "badge" }, words)),
    h("td", { "data-name": "f" }, formatNumber(point?.f, 8)),
    h("td", { "data-name": "iterations" }, formatCount(point?.niter)),
    h("td", {}, formatMoment(job.created_at)),
    h("td", {}, h("div", { class: "buttons" }, jobActions(job, handlers))),
  );
}
