// A form, and beside it the job that it last started.

import { h } from "../../common/dom.js";
import { isByName } from "../../common/outline.js";
import { JobPanel } from "../jobs/panel.js";
import { request } from "../shell/api.js";

/** A job, and its problem for a form: with the names and bounds in use, and its end for `start_from`. */
export async function earlierJob(id, signal) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  const answers = [path, `${path}/problem`].map((part) => request(part, { signal }));
  const [job, problem] = await Promise.all(answers);
  const { result, box } = job;
  const used = result ?? box;
  if (used?.variables?.some((name) => name.endsWith("]"))) {
    // A form has one row for all the elements of a variable, so it needs them by name.
    if (result?.values && (problem.start_from || Array.isArray(problem.x0))) {
      problem.x0 = result.values;
    }
    if (isByName(problem.x0) || problem.x0 == null) delete problem.variables;
  } else if (used) {
    if (result && problem.start_from) problem.x0 = result.x;
    for (const name of ["variables", "lower", "upper"]) problem[name] = used[name];
  }
  return { job, problem };
}

export class Workbench {
  #placeholder;
  #current;

  /** `makeForm` gets the function to call with each new job. A form's `aside` goes under the job. */
  constructor(makeForm, placeholder) {
    this.form = makeForm((job) => this.show(job));
    this.#current = this.#placeholder = placeholder;
    const output = h("div", { class: "output" }, placeholder, this.form.aside);
    this.element = h("div", { class: "workbench" }, this.form.element, output);
  }

  /** With null, shows no job. */
  show(job) {
    const hadFocus = this.#current.contains(document.activeElement);
    const handlers = { onContinue: (next) => this.show(next), onDelete: () => this.show(null) };
    const element = job ? new JobPanel(job, handlers).element : this.#placeholder;
    this.#current.replaceWith(element);
    this.#current = element;
    if (!job) return;
    if (this.form.aside) element.after(this.form.aside);
    if (hadFocus) element.focus({ preventScroll: true });
    // On a narrow screen the job is below the form. On a wide one, a long form has pushed it up.
    if (element.offsetTop > this.form.element.offsetTop) element.scrollIntoView();
    else window.scrollTo(0, 0);
  }
}
