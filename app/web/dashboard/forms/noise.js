// How a fit weighs its rows: the loss, and the sigmas or the trials that go with it.

import { h } from "../../common/dom.js";
import { choices, disclosure, field, textInput } from "../shell/widgets.js";

const LOSSES = [
  ["squares", "Least squares"],
  ["soft_l1", "Robust (soft L1)"],
  ["poisson", "Poisson counts"],
  ["binomial", "Binomial shares"],
];
const WITH_SIGMA = ["squares", "soft_l1"];

export class Noise {
  #loss = h("select", { onchange: () => this.#offerWhatApplies() }, choices(LOSSES));
  #sigma = textInput({ placeholder: "a column, or 0.05*y" });
  #trials = textInput({ placeholder: "a column, or 20" });
  #isAbsolute = h("input", { type: "checkbox" });
  element = disclosure(
    "Weights and loss",
    h(
      "div",
      { class: "pairs", "data-fields": "sigma loss trials absolute_sigma" },
      field("Loss", this.#loss),
      field("Uncertainty σ", this.#sigma),
      field("Trials", this.#trials),
      h("label", { class: "check wide" }, this.#isAbsolute, "σ is exact, not only relative"),
    ),
  );

  constructor() {
    this.#offerWhatApplies();
  }

  load({ loss, sigma, trials, absolute_sigma }) {
    this.#loss.value = loss ?? "squares";
    this.#sigma.value = sigma ?? "";
    this.#trials.value = trials ?? "";
    this.#isAbsolute.checked = Boolean(absolute_sigma);
    this.#offerWhatApplies();
  }

  #offerWhatApplies() {
    const loss = this.#loss.value;
    this.#sigma.parentElement.hidden = !WITH_SIGMA.includes(loss);
    this.#isAbsolute.parentElement.hidden = loss !== "squares";
    this.#trials.parentElement.hidden = loss !== "binomial";
  }

  /** {loss, sigma, trials, absolute_sigma}, as a request states them. */
  read() {
    const offered = (input, value) => (!input.parentElement.hidden && value) || undefined;
    return {
      loss: this.#loss.value,
      sigma: offered(this.#sigma, this.#sigma.value.trim()),
      trials: offered(this.#trials, this.#trials.value.trim()),
      absolute_sigma: offered(this.#isAbsolute, this.#isAbsolute.checked),
    };
  }
}
