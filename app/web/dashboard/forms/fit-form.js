// The form for a curve fit: a table, a shape or a formula, and the parameters.

import { h } from "../../common/dom.js";
import { submitJob } from "../jobs/kinds.js";
import { inferVariables } from "../shell/api.js";
import { choices, disclosure, field } from "../shell/widgets.js";
import { ColumnPicker } from "./column-picker.js";
import { FormulaEditor } from "./formula-editor.js";
import { JobForm } from "./job-form.js";
import { keepTable, tableOf } from "./kept-table.js";
import { ModelPicker } from "./model-picker.js";
import { Noise } from "./noise.js";
import { refuse } from "./numbers.js";
import { Options } from "./options.js";
import { Questions } from "./questions.js";
import { TablePicker } from "./table-picker.js";
import { Unknowns } from "./unknowns.js";

const FIRST_SHAPE = "exponential_decay";
const HIGHEST_DEGREE = 20;

/** The shape `polynomial` at another degree. */
function polynomial(degree) {
  const variables = Array.from({ length: degree + 1 }, (_, power) => `c${power}`);
  const terms = variables.map((name, power) => name + (["", "*x"][power] ?? `*x^${power}`));
  return { formula: `y ~ ${terms.join(" + ")}`, variables, lower: null, degree };
}

export class FitForm {
  table = new TablePicker((read) => this.#form.attempt(() => this.#takeTable(read)));
  #columns = new ColumnPicker((name) => this.#editor.insert(name));
  #picker = new ModelPicker({
    label: "Shape",
    accepts: (model) => model.kind === "fit",
    onPick: (model) => this.#loadShape(model),
  });
  #editor = new FormulaEditor({
    name: "formula",
    label: "Formula",
    placeholder: "y ~ a*exp(-k*x) + c",
    onEdit: () => {
      this.#picker.select();
      this.#offerDegree();
      this.#followFormula();
    },
  });
  #unknowns = new Unknowns("Parameter");
  #degree = h(
    "select",
    { onchange: () => this.#loadFormula(polynomial(Number(this.#degree.value))) },
    choices(Array.from({ length: HIGHEST_DEGREE + 1 }, (_, degree) => [String(degree)])),
  );
  #noise = new Noise();
  #questions = new Questions();
  #options = new Options();
  #otherData = {}; // of a loaded fit: what is no column of its table
  #form;

  /** `onStart` gets each job that the form starts. */
  constructor(onStart) {
    this.#picker.element.append(field("Degree", this.#degree));
    this.#offerDegree();
    this.#form = new JobForm({
      title: "Fit",
      editor: this.#editor,
      parts: [
        this.table.element,
        this.#picker.element,
        this.#editor.element,
        this.#unknowns.warnings,
        this.#columns.element,
        this.#unknowns.element,
        this.#noise.element,
        disclosure("Intervals and derived quantities", this.#questions.element),
        this.table.settings,
        this.#options.element,
      ],
      submit: async () => {
        const fit = await this.#read();
        const job = await submitJob("fit", this.table.file ? this.table.upload("spec", fit) : fit);
        if (this.table.file) await keepTable(job, this.table.file);
        onStart(job);
      },
    });
    this.element = this.#form.element;
    this.aside = this.table.preview.element;
  }

  /** Lists the service's shapes, and fills a form that is still untouched with one. */
  async offerShapes() {
    await this.#picker.refresh();
    if (!this.#form.isEdited && !this.#editor.text)
      this.#loadShape(this.#picker.select(FIRST_SHAPE));
  }

  /** Shows an earlier fit with its table, over the defaults of its model if it names one. */
  load(job, stated) {
    this.#form.isEdited = true;
    return this.#form.attempt(async () => {
      const defaults = this.#picker.select(stated.model)?.definition ?? {};
      const atDegree = stated.degree == null ? {} : polynomial(stated.degree);
      const data = { ...defaults.data, ...stated.data };
      const fit = { ...defaults, ...atDegree, ...stated, data };
      const { file, reading, others } = tableOf(job, fit);
      this.#noise.load(fit);
      this.#questions.load(fit);
      this.#options.load(fit);
      try {
        if (file) await this.#takeTable(() => this.table.load(file, reading));
        this.#columns.load(fit, this.table.names);
      } finally {
        this.#otherData = others;
        this.#loadFormula(fit);
      }
    });
  }

  /** What the shape leaves unsaid of the weights stays, since those belong to the data. */
  #loadShape(model) {
    const definition = model?.definition ?? {};
    this.#form.clearErrors();
    if (definition.loss ?? definition.sigma) this.#noise.load(definition);
    if (definition.derived) this.#questions.load(definition);
    this.#loadFormula(definition);
  }

  #loadFormula(fit) {
    this.#editor.text = fit.formula ?? "";
    this.#degree.value = fit.degree ?? "";
    this.#offerDegree();
    this.#unknowns.load(fit, { inferred: !fit.variables });
    if (!fit.variables) this.#followFormula();
  }

  #offerDegree() {
    this.#degree.parentElement.hidden = this.#picker.model?.definition.degree == null;
  }

  async #takeTable(read) {
    await read();
    if (!this.table.contents) return;
    this.#columns.offer(this.table.contents);
    if (!this.#picker.model?.definition.variables) this.#followFormula();
  }

  get #dataNames() {
    return [...this.table.names, ...this.#columns.aliases, ...Object.keys(this.#otherData)];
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
    const hasOtherData = Object.keys(this.#otherData).length > 0;
    if (!this.table.file && !hasOtherData) throw refuse("data", "Choose a table to fit first.");
    if (!this.#editor.text.trim()) throw refuse("formula", "Type a formula, or pick a shape.");
    const unknowns = await this.#unknowns.read();
    const { model } = this.#picker;
    const formula = this.#editor.text;
    const noise = this.#noise.read();
    const { sigma, trials } = noise;
    const found = await inferVariables({ formula, sigma, trials, data_names: this.#dataNames });
    if (!model && unknowns.variables)
      this.#refuseMissingColumn(unknowns.variables, found.predictors);
    const degree = this.#degree.parentElement.hidden ? undefined : Number(this.#degree.value);
    return {
      ...(model ? { model: model.name, degree } : { formula }),
      ...unknowns,
      data: hasOtherData ? this.#otherData : undefined,
      columns: this.#columns.read(found.used_data),
      by: this.#columns.by,
      table: this.table.reading,
      ...noise,
      ...this.#questions.read(),
      ...this.#options.read(this.table.fileLabel),
    };
  }
}
