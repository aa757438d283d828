// What is known of a job from its events so far.

import { outlineOf } from "../common/outline.js";

export class Run {
  /** The latest `state` event, and at the end the whole job. */
  job = {};
  iterations = [];
  #box = {};
  #outline = null;

  /** Takes a job's kind, names and bounds. A large one states the last two only in its result. */
  describe({ kind, box, result }) {
    this.job = { ...this.job, kind };
    this.#box = result ?? box ?? {};
    this.#outline = null;
  }

  record(type, data) {
    if (type === "monit") this.#append(data);
    else this.job = { kind: this.job.kind, ...data };
    if (type === "done") this.describe(data);
  }

  // A job that runs again after a crash counts from 0 again, and replaces what it had reported.
  #append(iteration) {
    while (this.iterations.at(-1)?.niter >= iteration.niter) this.iterations.pop();
    this.iterations.push(iteration);
  }

  /** The result, or else the latest iteration. Both have f, gpjnrm, niter, nf, x and istate. */
  get latest() {
    return this.job.result ?? this.iterations.at(-1) ?? {};
  }

  /** The variables' names and bounds, or null while their number is unknown. */
  get outline() {
    const size = (this.latest.x ?? this.iterations[0]?.x)?.length;
    if (size) this.#outline ??= outlineOf(this.#box, size);
    return this.#outline;
  }
}
