// What sets each kind of job apart. No other file of the dashboard tests for a kind.

import { request } from "../shell/api.js";

const bySense = ({ sense }) => (sense === "maximize" ? "Maximize" : "Minimize");

/**
 * `submitRoute` starts a job and `solveRoute` waits for its end. `goal` heads its statement.
 * `tables(result)` are [label, part] of its CSV files. `editView` can load a copy of it.
 */
export const KINDS = {
  problem: {
    submitRoute: "v1/jobs",
    solveRoute: "v1/solve",
    goal: bySense,
    tables: () => [],
    hasPathPlot: true,
    editView: "solve",
  },
  fit: {
    submitRoute: "v1/fits?wait=0",
    solveRoute: "v1/fits",
    goal: () => "Fit",
    tables: ({ groups }) => [groups ? ["Groups (CSV)", "groups"] : ["Fitted values (CSV)", "fit"]],
    editView: "fit",
  },
  // Only its client can evaluate its function, so the dashboard cannot start one.
  external: { solveRoute: "v1/solve", goal: bySense, tables: () => [] },
};

/** Starts a job, without waiting for its end. */
export function submitJob(kind, body) {
  return request(KINDS[kind].submitRoute, { body });
}
