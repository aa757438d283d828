import { ProblemForm } from "../forms/problem-form.js";
import { reporting } from "../shell/notices.js";
import { emptyState } from "../shell/widgets.js";
import { earlierJob, Workbench } from "./workbench.js";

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
    this.form.load((await earlierJob(parameters.get("from"), signal)).problem);
    history.replaceState(performance.timeOrigin, "");
  });
}
