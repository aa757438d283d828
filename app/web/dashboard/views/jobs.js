// The list of jobs. It polls, since a stream for each job would use up the browser's connections.

import { h, table } from "../../common/dom.js";
import { HEADINGS, JobRow } from "../jobs/row.js";
import { request } from "../shell/api.js";
import { jobRoute } from "../shell/routes.js";
import { button, choices, emptyState } from "../shell/widgets.js";

const PAGE_SIZE = 25;
const REFRESH_MS = 1500;
const STATES = [
  ["", "All states"],
  ["queued"],
  ["running"],
  ["finished"],
  ["cancelled"],
  ["failed"],
];

export class JobsView {
  title = "Jobs";
  #state = h(
    "select",
    { "aria-label": "State", onchange: () => this.#turnTo([]) },
    choices(STATES),
  );
  #newer = button("Newer", () => this.#turnTo(this.#cursors.slice(0, -1)));
  #older = button("Older", () => this.#turnTo([...this.#cursors, this.#next]));
  #problem = h("p", { class: "error", role: "alert", hidden: true });
  #body = h("tbody");
  #table = table("job-list", HEADINGS, this.#body);
  #empty = emptyState(
    "No jobs here",
    "Solves and fits are listed here, whether they come from this page or from the API.",
  );
  #rows = new Map();
  #cursors = [];
  #next = null;
  #visit;
  #refreshing = new AbortController();

  constructor() {
    const controls = h("div", { class: "buttons" }, this.#state, this.#newer, this.#older);
    const header = h("header", {}, h("h2", {}, "Jobs"), controls);
    this.element = h(
      "section",
      { class: "card jobs" },
      header,
      this.#problem,
      this.#table,
      this.#empty,
    );
    this.#empty.hidden = true;
  }

  enter(_route, signal) {
    this.#visit = signal;
    this.#turnTo([]);
  }

  #turnTo(cursors) {
    this.#cursors = cursors;
    this.#refreshing.abort();
    this.#refreshing = new AbortController();
    this.#keepFresh(AbortSignal.any([this.#visit, this.#refreshing.signal]));
  }

  async #keepFresh(signal) {
    const parameters = { limit: PAGE_SIZE, state: this.#state.value, cursor: this.#cursors.at(-1) };
    while (!signal.aborted) {
      try {
        if (!document.hidden) this.#show(await request("v1/jobs", { parameters, signal }));
      } catch (refusal) {
        if (signal.aborted) return;
        Object.assign(this.#problem, { hidden: false, textContent: refusal.message });
        // The user has declined to give a key, and is not asked again and again.
        if (refusal.status === 401) return this.#showRows([]);
      }
      await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    }
  }

  #show({ items, next }) {
    this.#next = next;
    this.#newer.disabled = this.#cursors.length === 0;
    this.#older.disabled = !next;
    this.#problem.hidden = true;
    this.#empty.hidden = items.length > 0;
    this.#showRows(items);
  }

  #showRows(jobs) {
    const before = this.#rows;
    this.#rows = new Map(jobs.map((job) => [job.id, before.get(job.id) ?? this.#newRow(job)]));
    for (const [id, row] of before) if (!this.#rows.has(id)) row.element.remove();
    jobs.forEach((job, index) => {
      const row = this.#rows.get(job.id);
      const occupant = this.#body.children[index] ?? null;
      row.show(job);
      if (occupant !== row.element) this.#body.insertBefore(row.element, occupant);
    });
    this.#table.hidden = jobs.length === 0;
  }

  #newRow(job) {
    return new JobRow(job, {
      onContinue: (next) => location.assign(jobRoute(next)),
      onDelete: () => this.#turnTo(this.#cursors),
    });
  }
}
