// The files that a job can be saved as.

import { h } from "../../common/dom.js";
import { outlineOf } from "../../common/outline.js";
import { request } from "../shell/api.js";
import { tokenOf } from "../shell/routes.js";
import { KINDS } from "./kinds.js";
import { fetchPart } from "./parts.js";

const BYTE_ORDER_MARK = "\uFEFF";
// A spreadsheet that splits at semicolons or tabs takes our quotes for text, so that any of these
// may start a cell.
const FORMULA_START = /^(?=\s*[-=+@])|[;\t\r\n](?=(?:[^\S\t\r\n]|")*[-=+@])/g;
const REVOKE_AFTER_MS = 60_000;

function save(job, suffix, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `boxnewton-${job.id.slice(0, 8)}-${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), REVOKE_AFTER_MS);
}

/** A CSV cell. A spreadsheet would run text that starts like a formula, so an apostrophe leads it. */
function cell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(value) : "";
  const inert = value.replace(FORMULA_START, "$&'");
  return `"${inert.replaceAll('"', '""')}"`;
}

function solutionCsv(result) {
  const { names, lower, upper } = outlineOf(result, result.x.length);
  const columns = { variable: names, value: result.x, lower, upper, gradient: result.g };
  if (result.fit) columns.standard_error = result.fit.standard_errors;
  const rows = names.map((_, index) =>
    Object.values(columns).map((values) => cell(values?.[index])),
  );
  const lines = [Object.keys(columns), ...rows].map((row) => `${row.join(",")}\r\n`);
  // Excel takes a file for UTF-8 only if it starts with the mark.
  return new Blob([BYTE_ORDER_MARK, lines.join("")], { type: "text/csv" });
}

/** [label, action] for each file that the job has now. */
export function downloadsOf(job) {
  // A job in a list comes without its vectors.
  const whole = () => request(`v1/jobs/${job.id}`, { parameters: { token: tokenOf(job) } });
  const part = (name, format) => async () =>
    save(job, `${name}.${format ?? "json"}`, await (await fetchPart(job, name, format)).blob());
  const solution = async () => save(job, "solution.csv", solutionCsv((await whole()).result));
  const result = async () =>
    save(job, "result.json", new Blob([JSON.stringify(await whole(), null, 2)]));
  return [
    job.result && ["Solution (CSV)", solution],
    ...KINDS[job.kind].tables.map(([label, name]) => job.result && [label, part(name, "csv")]),
    ["Iterations (CSV)", part("iterations", "csv")],
    job.result && ["Result (JSON)", result],
    ["Problem (JSON)", part("problem")],
  ];
}
