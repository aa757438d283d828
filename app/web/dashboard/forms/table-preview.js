// The first rows of a table as the service read them, with whatever it assumed or doubts.

import { h, setChildren, table } from "../../common/dom.js";
import { formatCount, formatNumber, plural } from "../../common/format.js";

const MOST_COLUMNS = 50;
const KINDS = { number: "numbers", text: "text", date: "dates", time: "times", index: "index" };

function cell(value) {
  if (value == null) return h("td", { class: "hint" }, "empty");
  return h("td", {}, typeof value === "string" ? value : formatNumber(value, 15));
}

export class TablePreview {
  element = h("section", { class: "card preview", "aria-label": "Table", hidden: true });

  /** `contents` is what POST /v1/tables gives, or null for no table. */
  show(contents) {
    this.element.hidden = !contents;
    if (!contents) return;
    // It goes above any job, which was of another table.
    this.element.parentElement.prepend(this.element);
    const { rows, sheet, header_row: header, warnings } = contents;
    const columns = contents.columns.slice(0, MOST_COLUMNS);
    const count = Math.max(0, ...columns.map(({ cells }) => cells.length));
    const facts = [
      sheet && `sheet ${sheet}`,
      header ? `names from row ${header}` : "no header",
      count < rows && `the first ${count} of ${plural(rows, "row")}`,
      columns.length < contents.columns.length &&
        `the first ${MOST_COLUMNS} of ${formatCount(contents.columns.length)} columns`,
    ];
    const headings = columns.map(({ name, kind }) => [
      name,
      h("p", { class: "hint" }, KINDS[kind]),
    ]);
    const line = (_, row) =>
      h(
        "tr",
        {},
        columns.map(({ cells }) => cell(cells[row])),
      );
    const doubts = [...warnings, ...columns.map(({ problem }) => problem).filter(Boolean)];
    setChildren(
      this.element,
      h(
        "header",
        {},
        h("h2", {}, "The table as it was read"),
        h("p", { class: "hint" }, facts.filter(Boolean).join(" · ")),
      ),
      h(
        "ul",
        { class: "doubts" },
        doubts.map((doubt) => h("li", {}, doubt)),
      ),
      table("cells", headings, h("tbody", {}, Array.from({ length: count }, line))),
    );
  }
}
