// A form, and beside it the job that it last started.

import { h } from "../../common/dom.js";
import { JobPanel } from "../jobs/panel.js";

export class Workbench {
  #placeholder;
  #output;

  /** `makeForm` gets the function to call with each new job. */
  constructor(makeForm, placeholder) {
    this.form = makeForm((job) => this.#show(job));
    this.#placeholder = placeholder;
    this.#output = h("div", { class: "output" }, placeholder);
    this.element = h("div", { class: "workbench" }, this.form.element, this.#output);
  }

  #show(job) {
    const hadFocus = this.#output.contains(document.activeElement);
    const { element } = new JobPanel(job, {
      onContinue: (next) => this.#show(next),
      onDelete: () => this.#output.replaceChildren(this.#placeholder),
    });
    this.#output.replaceChildren(element);
    if (hadFocus) element.focus({ preventScroll: true });
    // On a narrow screen the job is below the form, out of sight.
    if (element.offsetTop > this.form.element.offsetTop) element.scrollIntoView();
  }
}
