// The table to fit: a file that is dropped or chosen, or pasted cells, and how to read it.

import { h, setChildren } from "../../common/dom.js";
import { plural } from "../../common/format.js";
import { serviceUrl } from "../../common/service.js";
import { request } from "../shell/api.js";
import { button, choices, disclosure, field, textInput } from "../shell/widgets.js";
import { refuse } from "./numbers.js";
import { TablePreview } from "./table-preview.js";

const SAMPLE = "sample-decay.csv";
const PASTED = "pasted cells";
const DECIMAL_MARKS = [
  ["", "Detect"],
  [".", "Point: 1.5"],
  [",", "Comma: 1,5"],
];
const DATE_ORDERS = [
  ["", "Detect"],
  ["dmy", "Day first"],
  ["mdy", "Month first"],
  ["ymd", "Year first"],
];

function rowNumber(typed) {
  if (/^\d+$/.test(typed)) return Number(typed);
  throw refuse("table", `“${typed}” is not a row’s number. Write whole numbers, such as 3.`);
}

/** A request may give a count, which the form would take for one row's number. */
function skippedRows({ skip_rows: skipped, header_row: header }) {
  if (typeof skipped !== "number") return skipped;
  return Array.from({ length: skipped }, (_, index) => (header ?? 0) + index + 1);
}

export class TablePicker {
  /** The chosen File, and what the service found in it. */
  file = null;
  contents = null;
  preview = new TablePreview();
  #summary = h("span");
  #input = h("input", { type: "file", "aria-label": "Table file" });
  #reading = {
    dates: h("select", {}, choices(DATE_ORDERS)),
    decimal: h("select", {}, choices(DECIMAL_MARKS)),
    header_row: textInput({ placeholder: "detect; 0 for none" }),
    skip_rows: textInput({ placeholder: "such as 2 17" }),
    sheet: textInput({ placeholder: "the largest" }),
    encoding: textInput({ placeholder: "detect" }),
  };
  #onChoose;

  /** When the file or the way to read it changes, `onChoose` gets an async function that reads it. */
  constructor(onChoose) {
    this.#onChoose = onChoose;
    this.#input.addEventListener("change", () => this.choose(this.#input.files[0]));
    const { dates, decimal, header_row, skip_rows, sheet, encoding } = this.#reading;
    const fields = [
      field("Dates", dates),
      field("Decimal mark", decimal),
      field("Header row", header_row),
      field("Rows to leave out", skip_rows),
      field("Sheet", sheet),
      field("Encoding", encoding),
    ];
    const grid = h("div", { class: "pairs", "data-fields": "table" }, fields);
    this.settings = disclosure("How to read the file", grid);
    this.settings.addEventListener("change", () => {
      onChoose(() => this.file && this.#read(this.file));
    });
    const zone = h("label", { class: "dropzone" }, this.#input, this.#summary);
    // A phone can paste only into a field.
    const pasteBox = h("textarea", {
      rows: 1,
      "aria-label": "Paste cells",
      placeholder: "Or paste cells here",
      onpaste: (event) => this.paste(event),
    });
    const sample = button("Try a sample table", () => this.#chooseSample(), "link");
    const parts = [zone, h("div", { class: "buttons" }, pasteBox, sample)];
    this.element = h("div", { class: "table-picker", "data-fields": "data" }, parts);
    this.#describe("Drop a table here, or choose a file", "CSV, TSV, aligned columns or Excel");
  }

  get names() {
    return this.contents?.columns.map(({ name }) => name) ?? [];
  }

  /** The name of a file that the user saved says more of a job than its formula does. */
  get fileLabel() {
    return this.file?.name.includes(".") ? this.file.name : undefined;
  }

  /** The request's `table` field. */
  get reading() {
    const stated = Object.entries(this.#reading).map(([name, input]) => [name, input.value.trim()]);
    const reading = Object.fromEntries(stated.filter(([, value]) => value));
    if (reading.header_row) reading.header_row = rowNumber(reading.header_row);
    if (reading.skip_rows) reading.skip_rows = reading.skip_rows.split(/[\s,;]+/).map(rowNumber);
    return reading;
  }

  /** The file as multipart, with `value` as JSON in the field `name`. */
  upload(name, value) {
    const body = new FormData();
    body.append(name, JSON.stringify(value));
    body.append("data", this.file);
    return body;
  }

  /** Takes a file with the way to read it. */
  async load(file, reading) {
    const stated = { ...reading, skip_rows: skippedRows(reading) };
    for (const [name, input] of Object.entries(this.#reading)) {
      input.value = [stated[name] ?? []].flat().join(" ");
    }
    await this.#read(file);
  }

  /** Asks the service for the file's columns. */
  async #read(file) {
    // A copy, because a browser refuses to upload a file that has been saved again since it was chosen.
    this.file = new File([await file.arrayBuffer()], file.name);
    this.#input.value = "";
    this.#describe(this.file.name, "Drop another file to replace it");
    let contents = null;
    try {
      contents = await request("v1/tables", { body: this.upload("table", this.reading) });
    } finally {
      this.preview.show((this.contents = contents));
    }
    const { rows, columns } = contents;
    this.#describe(this.file.name, `${plural(rows, "row")}, ${plural(columns.length, "column")}`);
  }

  #describe(title, detail) {
    this.element.classList.toggle("filled", Boolean(this.file));
    setChildren(this.#summary, h("strong", {}, title), h("span", { class: "hint" }, detail));
  }

  /** The settings were for another file, and could silently cost this one its rows. */
  choose(file) {
    if (file) this.#onChoose(() => this.load(file, this.file ? {} : this.reading));
  }

  /** A spreadsheet also copies a picture of its cells, so the text comes before any file. */
  paste(event) {
    const text = event.clipboardData.getData("text/plain");
    event.preventDefault();
    this.choose(text.trim() ? new File([text], PASTED) : event.clipboardData.files[0]);
  }

  #chooseSample() {
    this.#onChoose(async () => {
      const response = await fetch(serviceUrl(`static/${SAMPLE}`));
      await this.#read(new File([await response.blob()], SAMPLE));
    });
  }
}
