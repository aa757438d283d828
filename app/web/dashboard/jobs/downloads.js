// The files that a job can be saved as.

import { outlineOf } from "../../common/outline.js";
import { csvOf, save } from "../../common/saving.js";
import { estimatesOf } from "../../report/estimates.js";
import { request } from "../shell/api.js";
import { tokenOf } from "../shell/routes.js";
import { KINDS } from "./kinds.js";
import { fetchPart } from "./parts.js";

/** A row for each variable, and then one for each derived quantity. */
function solutionCsv(result) {
  const { lower, upper } = outlineOf(result, result.x.length);
  const rows = Object.values(estimatesOf(result)).flat();
  const column = (heading, read) => [heading, rows.map(read)];
  const errors = [
    column("standard_error", ({ error }) => error),
    column("interval_low", ({ interval }) => interval?.[0]),
    column("interval_high", ({ interval }) => interval?.[1]),
  ];
  return csvOf([
    column("variable", ({ name }) => name),
    column("value", ({ value }) => value),
    ...Object.entries({ lower, upper, gradient: result.g }),
    ...((result.fit ?? result.statistics) ? errors : []),
  ]);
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
  const tables = job.result ? KINDS[job.kind].tables(job.result) : [];
  return [
    job.result && ["Solution (CSV)", solution],
    ...tables.map(([label, name]) => [label, part(name, "csv")]),
    ["Iterations (CSV)", part("iterations", "csv")],
    job.result && ["Result (JSON)", result],
    ["Problem (JSON)", part("problem")],
  ];
}
