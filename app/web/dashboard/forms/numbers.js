// Numbers as people type them.

import { Refusal } from "../shell/api.js";

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/;
const BLANK = "?"; // in a list, where an empty place could not be seen
const INFINITE = /^[-+]?(inf|infinity|∞)$/;

export function refuse(field, message) {
  return new Refusal([{ field, message }]);
}

/** A number, "inf" or "-inf", or null for an empty cell. `what` names the cell in a refusal. */
export function parseNumber(typed, field, what) {
  const text = typed.trim().toLowerCase().replaceAll("−", "-");
  if (!text || text === BLANK) return null;
  if (INFINITE.test(text)) return text.startsWith("-") ? "-inf" : "inf";
  if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
  const hint = text.includes(",")
    ? "Use a decimal point, as in 1.5."
    : "Write it like 1.5 or 2e-3.";
  throw refuse(field, `${what} is not a number: “${typed.trim()}”. ${hint}`);
}

/** `size` numbers, from one for all or from a list parted by spaces. */
export function parseNumbers(typed, size, field, what) {
  const items = typed.trim().split(/,?\s+/);
  const numbers = items.map((item) => parseNumber(item, field, what));
  if (numbers.length === 1) return Array(size).fill(numbers[0]);
  if (numbers.length === size) return numbers;
  throw refuse(
    field,
    `${what} has ${numbers.length} numbers. Give one${size > 1 ? `, or ${size}` : ""}.`,
  );
}

/** One number for all of a variable's elements, a list, or rows of lists parted by semicolons. */
export function parseElements(typed, field, what) {
  const lists = typed.split(";").filter((row) => row.trim());
  const read = (item) => parseNumber(item, field, what);
  const rows = lists.map((row) => row.trim().split(/,?\s+/).map(read));
  if (typed.includes(";")) return rows;
  return rows[0]?.length > 1 ? rows[0] : (rows[0]?.[0] ?? null);
}

/** The text that `parseElements` reads back as this vector or matrix. */
export function writeElements(values) {
  if (!Array.isArray(values[0])) return values.map((value) => value ?? BLANK).join(" ");
  return values.map((row) => `${writeElements(row)};`).join(" ");
}

/** The text that `parseNumbers` reads back as these values. */
export function writeNumbers(values) {
  const texts = values.map((value) => String(value ?? BLANK).replace("Infinity", "inf"));
  if (!values.some(Number.isFinite)) return "";
  return texts.every((text) => text === texts[0]) ? texts[0] : texts.join(" ");
}
