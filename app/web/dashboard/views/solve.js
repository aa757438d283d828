import { ProblemForm } from "../forms/problem-form.js";
import { request } from "../shell/api.js";
import { reporting } from "../shell/notices.js";
import { emptyState } from "../shell/widgets.js";
import { Workbench } from "./workbench.js";

/** A job's problem for the form: with the names and bounds in use, and its end for `start_from`. */
async function problemOf(id, signal) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  const answers = [path, `${path}/problem`].map((part) => request(part, { signal }));
  const [{ result, box }, problem] = await Promise.all(answers);
  if (result && problem.start_from) problem.x0 = result.x;
  const used = result ?? box;
  if (used) for (const name of ["variables", "lower", "upper"]) problem[name] = used[name];
  return problem;
}

export class SolveView extends Workbench {
  title = "Solve";

  constructor() {
    const placeholder = emptyState(
      "Watch a solve as it happens",
      "Pick an example or type a formula. Its unknowns appear in the table, where you can give them starts and bounds.",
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
