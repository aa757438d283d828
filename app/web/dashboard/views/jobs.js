// The list of jobs. It polls, since a stream for each job would use up the browser's connections.

import { h, setChildren, table } from "../../common/dom.js";
import { HEADINGS, jobRow } from "../jobs/row.js";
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
  #newer = this.#pager("Newer", () => this.#cursors.slice(0, -1));
  #older = this.#pager("Older", () => [...this.#cursors, this.#next]);
  #problem = h("p", { class: "error", role: "alert", hidden: true });
  #body = h("tbody");
  #table = table("job-list", HEADINGS, this.#body);
  #empty = emptyState(
    "No jobs here",
    "Solves and fits are listed here, whether they come from this page or from the API.",
  );
  #jobs = [];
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

  // It is never truly disabled, which would cost it the keyboard's focus on the last page.
  #pager(label, cursors) {
    return button(label, ({ target }) => target.ariaDisabled || this.#turnTo(cursors()));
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
        this.#problem.hidden = false;
        setChildren(this.#problem, refusal.message);
        // The user has declined to give a key, and is not asked again and again.
        if (refusal.status === 401) return this.#showRows([]);
      }
      await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    }
  }

  #show({ items, next }) {
    // While a menu is open the rows keep their places, or it would vanish or stand by another job.
    if (this.#body.querySelector(":popover-open")) {
      return this.#showRows(this.#jobs.map((job) => items.find(({ id }) => id === job.id) ?? job));
    }
    this.#next = next;
    this.#newer.ariaDisabled = this.#cursors.length > 0 ? null : "true";
    this.#older.ariaDisabled = next ? null : "true";
    this.#problem.hidden = true;
    this.#empty.hidden = items.length > 0;
    this.#showRows(items);
  }

  #showRows(jobs) {
    const handlers = {
      onContinue: (next) => location.assign(jobRoute(next)),
      onDelete: () => this.#turnTo(this.#cursors),
    };
    this.#jobs = jobs;
    setChildren(
      this.#body,
      jobs.map((job) => jobRow(job, handlers)),
    );
    this.#table.hidden = jobs.length === 0;
  }
}
