// The table of an earlier fit, for a reload or a copy. A job keeps only the columns that it used,
// so the tab also keeps the whole file of its latest fit, if there is room.

import { csvOf, plainCell } from "../../common/saving.js";

const STORAGE_NAME = "boxnewton table";
const LARGEST_KEPT = 2_000_000;

export async function keepTable(job, file) {
  if (file.size > LARGEST_KEPT) return;
  const bytes = new Uint8Array(await file.arrayBuffer());
  const content = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  try {
    sessionStorage.setItem(STORAGE_NAME, JSON.stringify({ id: job.id, name: file.name, content }));
  } catch {
    // With no room, the job's own columns will do.
  }
}

function keptFile(job) {
  const { id, name, content } = JSON.parse(sessionStorage.getItem(STORAGE_NAME)) ?? {};
  if (id !== job.id) return null;
  return new File([Uint8Array.from(content, (character) => character.charCodeAt(0))], name);
}

/** A file and how to read it, and the data that are no column of it, such as constants. */
export function tableOf(job, { data, table }) {
  const entries = Object.entries(data ?? {});
  const isFlat = ([, values]) => Array.isArray(values) && !Array.isArray(values[0]);
  const rows = entries.filter(isFlat).reduce((most, [, { length }]) => Math.max(most, length), 0);
  const isColumn = (entry) => isFlat(entry) && entry[1].length === rows;
  const others = Object.fromEntries(entries.filter((entry) => !isColumn(entry)));
  const kept = keptFile(job);
  if (kept || rows === 0) return { file: kept, reading: table ?? {}, others };
  const cell = (value) => plainCell(typeof value === "boolean" ? Number(value) : value);
  return {
    file: new File([csvOf(entries.filter(isColumn), cell)], `data of ${job.id.slice(0, 8)}`),
    reading: { header_row: 1, decimal: ".", dates: table?.dates },
    others,
  };
}
