import { ProblemForm } from "../forms/problem-form.js";
import { request } from "../shell/api.js";
import { reporting } from "../shell/notices.js";
import { emptyState } from "../shell/widgets.js";
import { Workbench } from "./workbench.js";

/** A job's problem as the form can show it: with bounds for `ibound`, and its end for `start_from`. */
async function problemOf(id, signal) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  const answers = [path, `${path}/problem`].map((part) => request(part, { signal }));
  const [{ result }, problem] = await Promise.all(answers);
  if (result && problem.start_from) problem.x0 = result.x;
  if (result && problem.ibound != null)
    [problem.lower, problem.upper] = [result.lower, result.upper];
  return problem;
}

export class SolveView extends Workbench {
  title = "Solve";

  constructor() {
    const placeholder = emptyState(
      "Watch a solve as it happens",
      "Pick an example or type a formula. Its unknowns appear in the table, where you set their starts and bounds.",
    );
    super((onStart) => new ProblemForm(onStart), placeholder);
  }

  enter = reporting(async ({ parameters }, signal) => {
    await this.form.offerExamples();
    // A step of the history loads its job once in the page's life, so that Back undoes no edit.
    if (!parameters.has("from") || history.state === performance.timeOrigin) return;
    this.form.load(await problemOf(parameters.get("from"), signal));
    history.replaceState(performance.timeOrigin, "");
  });
}
