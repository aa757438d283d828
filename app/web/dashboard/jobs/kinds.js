// What sets each kind of job apart. No other file tests for a kind.

import { request } from "../shell/api.js";
import { fitReport } from "./fit-report.js";

/**
 * `submitRoute` starts a job and `solveRoute` waits for its end. `goal` heads its statement.
 * `tables` are [label, part] of the CSV files of its result. `editView` can load a copy of it, and
 * `report(job, problem)` is a promise of what to show under its verdict.
 */
export const KINDS = {
  problem: {
    submitRoute: "v1/jobs",
    solveRoute: "v1/solve",
    goal: ({ sense }) => (sense === "maximize" ? "Maximize" : "Minimize"),
    tables: [],
    hasPathPlot: true,
    editView: "solve",
  },
  fit: {
    submitRoute: "v1/fits?wait=0",
    solveRoute: "v1/fits",
    goal: () => "Fit",
    tables: [["Fitted values (CSV)", "fit"]],
    report: fitReport,
  },
};

/** Starts a job, without waiting for its end. */
export function submitJob(kind, body) {
  return request(KINDS[kind].submitRoute, { body });
}
