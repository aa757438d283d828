import { FitForm } from "../forms/fit-form.js";
import { reporting } from "../shell/notices.js";
import { emptyState } from "../shell/widgets.js";
import { Workbench } from "./workbench.js";

export class FitView extends Workbench {
  title = "Fit";

  constructor() {
    const placeholder = emptyState(
      "Fit a curve to your measurements",
      "Drop a table anywhere on this page, then pick a shape or write a formula. You get the curve, the residuals, and each parameter with its error.",
    );
    super((onStart) => new FitForm(onStart), placeholder);
  }

  enter = reporting(async (_route, signal) => {
    this.form.acceptDrops(signal);
    await this.form.offerShapes();
  });
}
