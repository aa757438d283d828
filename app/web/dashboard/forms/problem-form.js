// The form for a problem: an objective, its variables, its data and the options.

import { h } from "../../common/dom.js";
import { isByName, valueOf } from "../../common/outline.js";
import { submitJob } from "../jobs/kinds.js";
import { choices, disclosure, field } from "../shell/widgets.js";
import { FormulaEditor } from "./formula-editor.js";
import { JobForm } from "./job-form.js";
import { ModelPicker } from "./model-picker.js";
import { refuse } from "./numbers.js";
import { Options } from "./options.js";
import { Questions } from "./questions.js";
import { Unknowns } from "./unknowns.js";

const FIRST_EXAMPLE = "rosenbrock";
const SENSES = [
  ["minimize", "Minimize"],
  ["maximize", "Maximize"],
];
const STATISTICS = [
  ["", "Nothing that has errors"],
  ["likelihood", "A log-likelihood, negative if minimized"],
  ["chi_squared", "A chi-squared"],
];

export class ProblemForm {
  #picker = new ModelPicker({
    label: "Example",
    accepts: (model) => model.kind !== "fit",
    onPick: (model) => this.load({ model: model?.name }),
  });
  #editor = new FormulaEditor({
    name: "objective",
    label: "Objective",
    placeholder: "(a - 1)^2 + 100*(b - a^2)^2",
    onEdit: () => {
      this.#picker.select();
      this.#followFormula();
    },
  });
  #sense = h("select", {}, choices(SENSES));
  #unknowns = new Unknowns("Variable");
  #data = h("textarea", {
    rows: 4,
    spellcheck: "false",
    placeholder: '{"t": [0, 1, 2], "y": [5.1, 3.0, 1.8]}',
    oninput: () => this.#followFormula(),
  });
  #dataNames = [];
  #statistics = h("select", { onchange: () => this.#offerQuestions() }, choices(STATISTICS));
  #questions = new Questions();
  #options = new Options();
  #form;

  /** `onStart` gets each job that the form starts. */
  constructor(onStart) {
    const dataField = field("Numbers, lists and matrices by name, as JSON", this.#data);
    this.#picker.element.append(field("Goal", this.#sense));
    const meaning = h("div", { class: "wide" }, field("The function is", this.#statistics));
    const errors = h("div", { class: "pairs", "data-fields": "statistics" }, meaning);
    this.#offerQuestions();
    this.#form = new JobForm({
      title: "Solve",
      editor: this.#editor,
      parts: [
        this.#picker.element,
        this.#editor.element,
        this.#unknowns.element,
        disclosure("Data", h("div", { "data-fields": "data" }, dataField)),
        disclosure("Standard errors", errors, this.#questions.element),
        this.#options.element,
      ],
      submit: async () => onStart(await submitJob("problem", await this.#read())),
    });
    this.element = this.#form.element;
  }

  /** Lists the service's models, and fills a form that is still untouched with one. */
  async offerExamples() {
    await this.#picker.refresh();
    if (this.#form.isEdited || this.#editor.text || this.#picker.model) return;
    this.load({ model: FIRST_EXAMPLE });
  }

  /** Shows a problem, over the defaults of its model if it names one. */
  load(stated) {
    const model = this.#picker.select(stated.model);
    const defaults = model?.definition ?? {};
    const merged = (name) => ({ ...defaults[name], ...stated[name] });
    const problem = { ...defaults, ...stated, data: merged("data"), options: merged("options") };
    if (isByName(stated.x0) && problem.variables) {
      const start = (name, i) => valueOf(stated.x0, name) ?? valueOf(defaults.x0, name, i);
      problem.x0 = problem.variables.map(start);
    }
    this.#form.clearErrors();
    this.#editor.text = problem.objective ?? "";
    this.#editor.element.hidden = model?.kind === "python";
    this.#sense.value = problem.sense ?? "minimize";
    this.#data.value = Object.keys(problem.data).length ? JSON.stringify(problem.data) : "";
    this.#dataNames = Object.keys(problem.data);
    const inferred = Boolean(problem.objective) && !problem.variables && !Array.isArray(problem.x0);
    this.#unknowns.load(problem.objective || model ? problem : { variables: [] }, { inferred });
    if (inferred) this.#followFormula();
    this.#statistics.value = problem.statistics ?? "";
    this.#questions.load(problem);
    this.#offerQuestions();
    this.#options.load(problem);
  }

  #offerQuestions() {
    this.#questions.element.hidden = !this.#statistics.value;
  }

  #readData() {
    try {
      return this.#data.value.trim() ? JSON.parse(this.#data.value) : undefined;
    } catch (error) {
      throw refuse("data", `The data are not valid JSON: ${error.message}`);
    }
  }

  #followFormula() {
    if (this.#editor.element.hidden) return;
    try {
      this.#dataNames = Object.keys(this.#readData() ?? {});
    } catch {
      // JSON is invalid for most of the time that it is typed. Its last names stand meanwhile.
    }
    this.#unknowns.follow("objective", this.#editor.text, this.#dataNames);
  }

  async #read() {
    if (!this.#editor.text.trim() && !this.#picker.model)
      throw refuse("objective", "Type a formula, or pick an example.");
    const unknowns = await this.#unknowns.read();
    const { model } = this.#picker;
    const objective = this.#editor.text;
    const statistics = this.#statistics.value || undefined;
    return {
      ...(model?.kind === "python" ? { model: model.name } : { objective }),
      data: this.#readData(),
      ...unknowns,
      sense: this.#sense.value,
      statistics,
      ...(statistics && this.#questions.read()),
      ...this.#options.read(model?.name),
    };
  }
}
