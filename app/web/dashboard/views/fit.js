import { FitForm } from "../forms/fit-form.js";
import { acceptDrops } from "../shell/drops.js";
import { reporting } from "../shell/notices.js";
import { emptyState } from "../shell/widgets.js";
import { earlierJob, Workbench } from "./workbench.js";

const TYPED_INTO = "textarea, input:not([type=file], [type=checkbox])";

export class FitView extends Workbench {
  title = "Fit";
  #job = null;

  constructor() {
    const placeholder = emptyState(
      "Fit a curve to your measurements",
      "Drop a table anywhere on this page, or paste cells from a spreadsheet. Then pick a shape or write a formula. You get the curve with its band, and each parameter with its error.",
    );
    super((onStart) => new FitForm(onStart), placeholder);
    acceptDrops((file) => {
      location.assign("#/fit");
      this.form.table.choose(file);
    });
    document.addEventListener("paste", (event) => {
      const isForTable = this.element.isConnected && !event.composedPath()[0].matches?.(TYPED_INTO);
      if (isForTable) this.form.table.paste(event);
    });
  }

  show(job) {
    super.show((this.#job = job));
    this.#markAddress();
  }

  /** So that a reload finds the job. The state says that this page has loaded it already. */
  #markAddress() {
    if (!this.element.isConnected) return;
    const address = this.#job ? `#/fit?job=${this.#job.id}` : "#/fit";
    history.replaceState(performance.timeOrigin, "", address);
  }

  enter = reporting(async ({ parameters }, signal) => {
    await this.form.offerShapes();
    signal.throwIfAborted();
    const id = parameters.get("job") ?? parameters.get("from");
    if (!id) return this.#markAddress();
    if (history.state === performance.timeOrigin) return;
    const { job, problem } = await earlierJob(id, signal);
    history.replaceState(performance.timeOrigin, "");
    await this.form.load(job, problem);
    if (parameters.has("job")) this.show(job);
    else super.show((this.#job = null));
  });
}
