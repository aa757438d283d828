// Lays out the parts of a monitor and draws a run in them.

import { h, setChildren } from "../common/dom.js";
import { paced } from "../common/pacing.js";
import { Convergence } from "./convergence.js";
import { Gauges } from "./gauges.js";
import { Profile } from "./profile.js";
import { Summary } from "./summary.js";

const MOST_GAUGES = 24;

export class Display {
  #run;
  #hovered = null;
  #summary = new Summary();
  #convergence = new Convergence((index) => this.#hover(index));
  #variables = null;
  #trouble = h("p", { class: "trouble", role: "alert" });
  #course;
  #content;

  constructor(run) {
    this.#run = run;
    this.#course = h(
      "div",
      { class: "course" },
      this.#summary.figures,
      h("slot"),
      h("div", { class: "plots" }, h("slot", { name: "plot" }), this.#convergence.element),
    );
    this.#content = h(
      "div",
      { class: "content", hidden: true },
      this.#summary.verdict,
      this.#course,
    );
    this.element = h("div", { class: "monitor" }, this.#trouble, this.#content);
  }

  /** A report is what its reader came for, so the course of the run folds away under it. */
  showReport(report) {
    if (!report) return;
    const summary = h("summary", {}, "How the solver got there");
    this.#content.append(report, h("details", { class: "more" }, summary, this.#course));
  }

  showTrouble(message) {
    setChildren(this.#trouble, message);
  }

  refresh = paced(() => {
    this.#content.hidden = false;
    this.#convergence.show(this.#run.iterations);
    this.#showPoint();
  });

  #hover(index) {
    if (index === this.#hovered) return;
    this.#hovered = index;
    this.#showPoint();
  }

  #showPoint() {
    const run = this.#run;
    const point = run.iterations[this.#hovered] ?? run.latest;
    this.#summary.show(run.job, point);
    // The events of a very large or very long run carry no vectors; the last ones seen stay.
    if (!point.x) return;
    if (!this.#variables) {
      this.#variables = point.x.length <= MOST_GAUGES ? new Gauges() : new Profile();
      this.#course.append(this.#variables.element);
    }
    this.#variables.show(run, point);
  }
}
