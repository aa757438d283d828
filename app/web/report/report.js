// What follows the verdict of a fit or a likelihood, in the dashboard and embedded alike.

import { h } from "../common/dom.js";
import { estimates } from "./estimates.js";
import { GroupTable } from "./groups.js";
import { FitPlot } from "./plot.js";
import { Predictions } from "./predictions.js";

/** A part of the job whose events are at `url`, read with the same token. */
async function readPart(url, part, group, body) {
  const address = new URL(url);
  if (group != null) address.searchParams.set("group", group);
  address.pathname = address.pathname.replace(/events$/, part);
  const request = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(address, request).catch(() => {
    throw new Error("Cannot reach the service.");
  });
  // A proxy's own error page is not JSON.
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  const reasons = reply.errors?.map(({ message }) => message).join(" ") || reply.detail;
  throw new Error(reasons ?? `The service answered with status ${response.status}.`);
}

/** The numbers are there at once, and the plot takes its place when its data arrive. */
function plotPlaceholder(job, url, group) {
  const placeholder = h("div", { class: "fit-plot waiting" });
  const load = async () => {
    placeholder.replaceChildren();
    try {
      const values = await readPart(url, "fit", group);
      const ask = (rows) => readPart(url, "predict", group, rows);
      const predictions = values.predictors.length > 0 && new Predictions(job, values, ask).element;
      placeholder.replaceWith(...[new FitPlot(job, values).element, predictions].filter(Boolean));
    } catch ({ message }) {
      placeholder.replaceChildren(
        h("p", { class: "note", role: "alert" }, `The plot could not be loaded. ${message}`),
        h("button", { type: "button", onclick: load }, "Try again"),
      );
    }
  };
  load();
  return placeholder;
}

/** The table, and the plot of the chosen group. A late reply finds its place gone. */
function groupsWithPlot(job, url) {
  const chosen = h("div", { class: "chosen-group" });
  const show = (key) => {
    const heading = h("h3", {}, `${job.result.groups.by}: ${key}`);
    chosen.replaceChildren(heading, plotPlaceholder(job, url, key));
  };
  return h("div", { class: "grouped" }, new GroupTable(job.result, show).element, chosen);
}

/** For a job that has ended. Null if it has nothing to report. */
export function reportOf(job, url) {
  const { kind, result } = job;
  if (!result || (kind !== "fit" && !result.statistics)) return null;
  const parts = result.groups
    ? groupsWithPlot(job, url)
    : [estimates(result), kind === "fit" && plotPlaceholder(job, url)];
  return h("section", { class: "report", "aria-label": "Results" }, parts);
}
