// A job's state in plain words, and the tone (busy, good, warn, bad, calm) to show them in.

const STATES = {
  queued: { words: "Waiting for a worker", tone: "calm" },
  running: { words: "Solving", tone: "busy" },
  cancelled: { words: "Cancelled", tone: "calm" },
  failed: { words: "Failed", tone: "bad" },
};

const SUCCESSES = { minimum: "Solved", flat_minimum: "Solved, but not unique" };

const SHORTFALLS = {
  evaluation_limit: "Out of evaluations",
  time_limit: "Out of time",
  unbounded: "Seems unbounded",
  not_finite: "Not finite",
  stopped: "Stopped early",
};

// The solver's turns between two asks are too short to show.
const ASKING = { words: "Waiting for its client", tone: "calm" };

export function verdictOf({ kind, state, result }) {
  if (kind === "external" && state === "running") return ASKING;
  if (state in STATES) return STATES[state];
  if (result?.success && result.poor_fit) return { words: "Solved, but a poor fit", tone: "warn" };
  if (result?.success) return { words: SUCCESSES[result.point], tone: "good" };
  return { words: SHORTFALLS[result?.termination] ?? "Not confirmed", tone: "warn" };
}

export function hasEnded({ state }) {
  return state !== "queued" && state !== "running";
}
