import { ProblemForm } from "../forms/problem-form.js";
import { request } from "../shell/api.js";
import { reporting } from "../shell/notices.js";
import { emptyState } from "../shell/widgets.js";
import { Workbench } from "./workbench.js";

/** A job's problem as the form can show it: with bounds for `ibound`, and its end for `start_from`. */
async function problemOf(id) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  const [{ result }, problem] = await Promise.all([request(path), request(`${path}/problem`)]);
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

  enter = reporting(async ({ parameters }) => {
    await this.form.offerExamples();
    if (parameters.has("from")) this.form.load(await problemOf(parameters.get("from")));
  });
}
