// A finished fit: its plots, its parameters with their errors, and its statistics.

import { h, table } from "../../common/dom.js";
import { formatCount, formatNumber } from "../../common/format.js";
import { outlineOf } from "../../common/outline.js";
import { FitPlots } from "./fit-plots.js";
import { readPart } from "./parts.js";

const HEADINGS = ["Parameter", "Estimate", "Standard error", "95% interval"];

function parameterTable(result) {
  const { standard_errors: errors, intervals } = result.fit;
  const rows = outlineOf(result, result.x.length).names.map((name, index) => {
    const isKnown = errors?.[index] != null;
    const cells = [
      formatNumber(result.x[index], 7),
      isKnown ? `± ${formatNumber(errors[index], 3)}` : "not known",
      isKnown && intervals[index].map((end) => formatNumber(end, 5)).join(" to "),
    ];
    return h(
      "tr",
      {},
      h("th", { scope: "row" }, name),
      cells.map((text) => h("td", {}, text)),
    );
  });
  return table("parameters", HEADINGS, h("tbody", {}, rows));
}

function statistics({ rows, dof, rss, aic, bic }) {
  const figures = {
    Rows: formatCount(rows),
    "Degrees of freedom": formatCount(dof),
    "Residual sum of squares": formatNumber(rss),
    AIC: formatNumber(aic, 5),
    BIC: formatNumber(bic, 5),
  };
  const item = ([name, text]) => h("div", {}, h("dt", {}, name), h("dd", {}, text));
  return h("dl", { class: "statistics" }, Object.entries(figures).map(item));
}

/** `problem` is a promise of the job's problem. */
export async function fitReport(job, problem) {
  const { result } = job;
  const [values, { columns }] = await Promise.all([readPart(job, "fit"), problem]);
  const numbers = result.fit && [parameterTable(result), statistics(result.fit)];
  return h(
    "section",
    { class: "fit-report", "aria-label": "Fit" },
    new FitPlots(values, columns).element,
    numbers,
  );
}
