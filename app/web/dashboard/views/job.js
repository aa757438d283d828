// A job's own page: what was asked, and how it went.

import { h } from "../../common/dom.js";
import { KINDS } from "../jobs/kinds.js";
import { JobPanel } from "../jobs/panel.js";
import { request } from "../shell/api.js";
import { reporting } from "../shell/notices.js";
import { jobRoute } from "../shell/routes.js";
import { emptyState } from "../shell/widgets.js";

const LONGEST_FORMULA_SHOWN = 5000;

function statement(job, problem) {
  const { objective, formula, model, external } = problem;
  const text =
    objective ?? formula ?? (external ? "its client’s own function" : `the model ${model}`);
  const shown =
    text.length > LONGEST_FORMULA_SHOWN ? `${text.slice(0, LONGEST_FORMULA_SHOWN)} …` : text;
  return h(
    "section",
    { class: "card statement" },
    h("h2", {}, KINDS[job.kind].goal(problem)),
    h("pre", { tabindex: 0 }, shown),
  );
}

export class JobView {
  title = "Job";
  element = h("div", { class: "job-page" });

  enter = reporting(async ({ id, parameters }) => {
    const job = await this.#fetchJob(id, parameters.get("token"));
    if (!job) return;
    const panel = new JobPanel(job, {
      onContinue: (next) => location.assign(jobRoute(next)),
      onDelete: () => location.assign("#/jobs"),
    });
    this.element.append(panel.element);
    this.element.append(statement(job, await panel.problem));
  });

  async #fetchJob(id, token) {
    try {
      return await request(`v1/jobs/${encodeURIComponent(id)}`, { parameters: { token } });
    } catch (refusal) {
      this.element.append(emptyState("This job cannot be shown", refusal.message));
      return null;
    }
  }
}
