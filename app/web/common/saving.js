// Files that the page makes, and saves on the user's device.

import { h } from "./dom.js";

const BYTE_ORDER_MARK = "\uFEFF";
// A spreadsheet that splits at semicolons or tabs takes our quotes for text, so that any of these
// may start a cell.
const FORMULA_START = /^(?=\s*[-=+@])|[;\t\r\n](?=(?:[^\S\t\r\n]|")*[-=+@])/g;
const REVOKE_AFTER_MS = 60_000;

export function save(job, suffix, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `boxnewton-${job.id.slice(0, 8)}-${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), REVOKE_AFTER_MS);
}

/** A CSV cell for a program to read. */
export function plainCell(value) {
  if (typeof value === "string") return `"${value.replaceAll('"', '""')}"`;
  return Number.isFinite(value) ? String(value) : "";
}

/** A spreadsheet would run text that starts like a formula, so an apostrophe leads it. */
function inertCell(value) {
  return plainCell(typeof value === "string" ? value.replace(FORMULA_START, "$&'") : value);
}

/** `columns` are [heading, values] pairs. The first says how many rows there are. */
export function csvOf(columns, cell = inertCell) {
  const rows = columns[0][1].map((_, row) => columns.map(([, values]) => values?.[row]));
  const lines = [columns.map(([heading]) => heading), ...rows].map(
    (row) => `${row.map(cell).join(",")}\r\n`,
  );
  // Excel takes a file for UTF-8 only if it starts with the mark.
  return new Blob([BYTE_ORDER_MARK, lines.join("")], { type: "text/csv" });
}
