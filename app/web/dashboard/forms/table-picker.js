// The table to fit: a dropped or chosen file, and what the service finds in it.

import { h, setChildren } from "../../common/dom.js";
import { plural } from "../../common/format.js";
import { serviceUrl } from "../../common/service.js";
import { request } from "../shell/api.js";
import { button, choices, disclosure, field, textInput } from "../shell/widgets.js";

const SAMPLE = "sample-decay.csv";
const DECIMAL_MARKS = [
  ["", "Detect"],
  [".", "Point: 1.5"],
  [",", "Comma: 1,5"],
];

export class TablePicker {
  /** The chosen File, and the names of its columns of numbers and of all its columns. */
  file = null;
  numeric = [];
  names = [];
  #summary = h("span");
  #input = h("input", { type: "file", "aria-label": "Table file" });
  #reading = {
    sheet: textInput({ placeholder: "the largest" }),
    decimal: h("select", {}, choices(DECIMAL_MARKS)),
    encoding: textInput({ placeholder: "detect" }),
  };
  #onChoose;

  /** When the file or the way to read it changes, `onChoose` gets an async function that reads it. */
  constructor(onChoose) {
    this.#onChoose = onChoose;
    this.#input.addEventListener("change", () => this.choose(this.#input.files[0]));
    const { sheet, decimal, encoding } = this.#reading;
    const fields = [
      field("Sheet", sheet),
      field("Decimal mark", decimal),
      field("Encoding", encoding),
    ];
    this.settings = disclosure("How to read the file", h("div", { class: "pairs" }, fields));
    this.settings.addEventListener("change", () => {
      onChoose(() => this.file && this.#read(this.file));
    });
    const zone = h("label", { class: "dropzone" }, this.#input, this.#summary);
    const sample = button("Try a sample table", () => this.#chooseSample(), "link");
    this.element = h("div", { class: "table-picker", "data-fields": "data table" }, zone, sample);
    this.#describe("Drop a table here, or choose a file", "CSV, TSV, aligned columns or Excel");
  }

  /** The request's `table` field. */
  get reading() {
    const stated = Object.entries(this.#reading).map(([name, input]) => [name, input.value.trim()]);
    return Object.fromEntries(stated.filter(([, value]) => value));
  }

  /** The file as multipart, with `value` as JSON in the field `name`. */
  upload(name, value) {
    const body = new FormData();
    body.append(name, JSON.stringify(value));
    body.append("data", this.file);
    return body;
  }

  /** Asks the service for the file's columns. */
  async #read(file) {
    // A copy, because a browser refuses to upload a file that has been saved again since it was chosen.
    this.file = new File([await file.arrayBuffer()], file.name);
    this.#input.value = "";
    [this.names, this.numeric] = [[], []];
    this.#describe(this.file.name, "Drop another file to replace it");
    const { columns, rows } = await request("v1/tables", {
      body: this.upload("table", this.reading),
    });
    this.names = columns.map(({ name }) => name);
    this.numeric = columns.filter(({ numeric }) => numeric).map(({ name }) => name);
    this.#describe(this.file.name, `${plural(rows, "row")}, ${plural(columns.length, "column")}`);
  }

  #describe(title, detail) {
    this.element.classList.toggle("filled", Boolean(this.file));
    setChildren(this.#summary, h("strong", {}, title), h("span", { class: "hint" }, detail));
  }

  choose(file) {
    if (file) this.#onChoose(() => this.#read(file));
  }

  #chooseSample() {
    this.#onChoose(async () => {
      const response = await fetch(serviceUrl(`static/${SAMPLE}`));
      await this.#read(new File([await response.blob()], SAMPLE));
    });
  }
}
