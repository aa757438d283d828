// A choice among the service's registered models.

import { h } from "../../common/dom.js";
import { listModels } from "../shell/api.js";
import { field, setChoices } from "../shell/widgets.js";

export class ModelPicker {
  #select = h("select");
  #description = h("p", { class: "hint" });
  #models = new Map();
  #accepts;

  /** Offers the models that pass `accepts`. `onPick` gets a model, or undefined for none. */
  constructor({ label, accepts, onPick }) {
    this.#accepts = accepts;
    this.#select.addEventListener("change", () => onPick(this.select(this.#select.value)));
    const parts = [field(label, this.#select), this.#description];
    this.element = h("div", { class: "picker", "data-fields": "model" }, parts);
    this.#offer([]);
  }

  get model() {
    return this.#models.get(this.#select.value);
  }

  async refresh() {
    this.#offer((await listModels()).filter(this.#accepts));
  }

  /** Shows a model as chosen, or with no name "Your own formula", and returns it. */
  select(name) {
    this.#select.value = this.#models.has(name) ? name : "";
    this.#description.textContent = this.model?.description ?? "";
    return this.model;
  }

  #offer(models) {
    this.#models = new Map(models.map((model) => [model.name, model]));
    setChoices(this.#select, [["", "Your own formula"], ...models.map(({ name }) => [name])]);
  }
}
