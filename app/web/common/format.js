// Numbers and times as people read them.

const MISSING = "–";

/** At most `digits` significant digits, with no trailing zeros. */
export function formatNumber(value, digits = 6) {
  if (!Number.isFinite(value)) return MISSING;
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e6);
  const text = isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
  return text.replaceAll("-", "−");
}

/** A [low, high], with enough digits to tell its ends apart. A side that is null never closes. */
export function formatInterval(interval, error) {
  if (!interval) return MISSING;
  const [low, high] = interval;
  const needed = Math.ceil(Math.log10(Math.abs(low ?? high) / error)) + 2;
  const digits = needed > 4 && needed < 15 ? needed : 4;
  const end = (value, open) => (value == null ? open : formatNumber(value, digits));
  return `${end(low, "−∞")} to ${end(high, "∞")}`;
}

/** A result of an earlier version states no level, and has the default. */
export function formatLevel(confidence = 0.95) {
  return `${formatNumber(100 * confidence)}%`;
}

export function formatCount(count) {
  return count == null ? MISSING : count.toLocaleString("en");
}

export function plural(count, noun) {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatSeconds(seconds) {
  if (seconds == null) return MISSING;
  if (seconds < 1) return `${formatNumber(seconds * 1000, 3)} ms`;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${(seconds / 60).toFixed(1)} min`;
}

/** The time of day for today, and the date too for any other day. */
export function formatMoment(timestamp) {
  const moment = new Date(timestamp);
  const isToday = moment.toDateString() === new Date().toDateString();
  const style = isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" };
  return moment.toLocaleString(undefined, style);
}
