// The form for a curve fit: a table, a shape or a formula, and the parameters.

import { h } from "../../common/dom.js";
import { submitJob } from "../jobs/kinds.js";
import { inferVariables } from "../shell/api.js";
import { choices, disclosure, field, textInput } from "../shell/widgets.js";
import { ColumnPicker } from "./column-picker.js";
import { FormulaEditor } from "./formula-editor.js";
import { JobForm } from "./job-form.js";
import { ModelPicker } from "./model-picker.js";
import { refuse } from "./numbers.js";
import { Options } from "./options.js";
import { TablePicker } from "./table-picker.js";
import { Unknowns } from "./unknowns.js";

const FIRST_SHAPE = "exponential_decay";
const LOSSES = [
  ["squares", "Least squares"],
  ["soft_l1", "Robust (soft L1)"],
  ["poisson", "Poisson counts"],
];

export class FitForm {
  #table = new TablePicker((read) => this.#form.attempt(() => this.#takeTable(read)));
  #columns = new ColumnPicker((name) => this.#editor.insert(name));
  #picker = new ModelPicker({
    label: "Shape",
    accepts: (model) => model.kind === "fit",
    onPick: (model) => this.#load(model),
  });
  #editor = new FormulaEditor({
    name: "formula",
    label: "Formula",
    placeholder: "y ~ a*exp(-k*x) + c",
    onEdit: () => {
      this.#picker.select();
      this.#followFormula();
    },
  });
  #unknowns = new Unknowns("Parameter");
  #sigma = textInput({ placeholder: "a column, or 0.05*y" });
  #loss = h("select", {}, choices(LOSSES));
  #options = new Options();
  #form;

  /** `onStart` gets each job that the form starts. */
  constructor(onStart) {
    const weights = [field("Uncertainty σ", this.#sigma), field("Loss", this.#loss)];
    this.#form = new JobForm({
      title: "Fit",
      editor: this.#editor,
      parts: [
        this.#table.element,
        this.#picker.element,
        this.#editor.element,
        this.#unknowns.warnings,
        this.#columns.element,
        this.#unknowns.element,
        disclosure(
          "Weights and loss",
          h("div", { class: "pairs", "data-fields": "sigma loss" }, weights),
        ),
        this.#table.settings,
        this.#options.element,
      ],
      submit: async () => {
        onStart(await submitJob("fit", this.#table.upload("spec", await this.#read())));
      },
    });
    this.element = this.#form.element;
  }

  chooseTable(file) {
    this.#table.choose(file);
  }

  /** Lists the service's shapes, and fills a form that is still untouched with one. */
  async offerShapes() {
    await this.#picker.refresh();
    if (!this.#form.isEdited && !this.#editor.text) this.#load(this.#picker.select(FIRST_SHAPE));
  }

  #load(model) {
    const { formula = "", sigma, loss, ...fit } = model?.definition ?? {};
    this.#form.clearErrors();
    this.#editor.text = formula;
    this.#sigma.value = sigma ?? "";
    this.#loss.value = loss ?? "squares";
    this.#unknowns.load(fit, { inferred: !fit.variables });
    if (!fit.variables) this.#followFormula();
  }

  async #takeTable(read) {
    await read();
    this.#columns.offer(this.#table.numeric);
    if (!this.#picker.model?.definition.variables) this.#followFormula();
  }

  get #dataNames() {
    return [...this.#table.names, ...this.#columns.aliases];
  }

  #followFormula() {
    this.#unknowns.follow("formula", this.#editor.text, this.#dataNames);
  }

  // The service takes listed parameters on trust. With no column, data can settle only one.
  #refuseMissingColumn(parameters, predictors) {
    if (parameters.length < 2 || predictors.length > 0) return;
    const hint = "Write x for the column chosen below, or insert one by name.";
    throw refuse("formula", `None of ${parameters.join(", ")} is a column. ${hint}`);
  }

  async #read() {
    if (!this.#table.file) throw refuse("data", "Choose a table to fit first.");
    if (!this.#editor.text.trim()) throw refuse("formula", "Type a formula, or pick a shape.");
    const unknowns = await this.#unknowns.read();
    const { model } = this.#picker;
    const formula = this.#editor.text;
    const sigma = this.#sigma.value.trim() || undefined;
    const found = await inferVariables({ formula, sigma, data_names: this.#dataNames });
    if (!model) this.#refuseMissingColumn(unknowns.variables, found.predictors);
    return {
      ...(model ? { model: model.name } : { formula }),
      ...unknowns,
      columns: this.#columns.read(found.used_data),
      table: this.#table.reading,
      sigma,
      loss: this.#loss.value,
      ...this.#options.read(this.#table.file.name),
    };
  }
}
