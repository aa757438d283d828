import { FitForm } from "../forms/fit-form.js";
import { acceptDrops } from "../shell/drops.js";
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
    acceptDrops((file) => {
      location.assign("#/fit");
      this.form.chooseTable(file);
    });
  }

  enter = reporting(() => this.form.offerShapes());
}
