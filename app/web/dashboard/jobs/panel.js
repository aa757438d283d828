// One job: its name, its buttons and its monitor, to which a path plot and a search are added.

import { h, setChildren } from "../../common/dom.js";
import { formatMoment } from "../../common/format.js";
import { paced } from "../../common/pacing.js";
import { Run } from "../../monitor/run.js";
import { EVENT_TYPES } from "../../monitor/stream.js";
import { jobRoute } from "../shell/routes.js";
import { jobActions } from "./actions.js";
import { KINDS } from "./kinds.js";
import { readPart } from "./parts.js";
import { PathPlot } from "./path-plot.js";
import { searchReport } from "./search-report.js";

const LONGEST_TITLE = 120;

export class JobPanel {
  #job;
  #handlers;
  #run = new Run();
  #actions = h("div", { class: "buttons" });
  #monitor;
  #path = null;
  #problem = null;

  /** `handlers` are `onContinue` and `onDelete`. */
  constructor(job, handlers) {
    this.#job = job;
    this.#handlers = handlers;
    this.#run.describe(job);
    this.#monitor = h("boxnewton-monitor", { src: job.links.events });
    for (const type of EVENT_TYPES) {
      this.#monitor.addEventListener(type, ({ detail }) => this.#record(type, detail));
    }
    const link = h("a", { href: jobRoute(job) }, job.label || "Untitled job");
    if (!job.label) this.#nameAfterProblem(link);
    const title = h("h2", {}, link);
    const detail = h(
      "p",
      { class: "hint" },
      `${job.id.slice(0, 8)} · ${formatMoment(job.created_at)}`,
    );
    const header = h("header", {}, h("div", {}, title, detail), this.#actions);
    this.element = h(
      "section",
      { class: "card job", "aria-label": "Job", tabindex: -1 },
      header,
      this.#monitor,
    );
    this.#drawActions();
  }

  /** A promise of the job's problem, which may be large and is fetched once at most. */
  get problem() {
    return (this.#problem ??= readPart(this.#job, "problem"));
  }

  async #nameAfterProblem(link) {
    const { objective, formula, model } = await this.problem.catch(() => ({}));
    const text = (objective ?? formula ?? model)?.trim().slice(0, LONGEST_TITLE);
    if (text) setChildren(link, text.replace(/\s*\n\s*/g, "; "));
  }

  #record(type, data) {
    this.#run.record(type, data);
    const { hasPathPlot } = KINDS[this.#job.kind];
    if (hasPathPlot && this.#run.outline?.names.length === 2) this.#showPath();
    if (type !== "done") return;
    this.#job = data;
    this.#refreshActions();
    if (data.result?.search?.starts > 1) this.#monitor.append(searchReport(data.result));
  }

  #drawActions() {
    setChildren(this.#actions, jobActions(this.#job, this.#handlers));
  }

  #refreshActions = paced(() => this.#drawActions());

  #showPath() {
    if (!this.#path) {
      this.#path = new PathPlot(this.#run, this.problem);
      this.#monitor.append(this.#path.element);
    }
    this.#path.refresh();
  }
}
