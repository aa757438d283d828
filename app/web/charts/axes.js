// Axes map values onto 0…1 and label ticks. uPlot's own scales fail beyond about 1e±32, which
// objectives and gradients pass routinely, so it is only ever given these fractions.

import { formatNumber } from "../common/format.js";
import { ticks } from "../vendor/d3/d3.min.js";

const MARGIN = 0.06;
const NARROWEST_RELATIVE_SPAN = 1e-11;

/** The least and greatest finite value, or null when there is none. */
export function extent(values) {
  let least = Infinity;
  let greatest = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  return least <= greatest ? [least, greatest] : null;
}

/** Where a value lies between two others. Halving first keeps ±1e308 from overflowing. */
export function fraction(value, low, high) {
  return (value / 2 - low / 2) / (high / 2 - low / 2);
}

/** A range with a margin on each side, and some width even if it is a single value. */
export function widen([low, high], margin = MARGIN) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const isPoint = high - low <= NARROWEST_RELATIVE_SPAN * size;
  const pad = isPoint ? size / 10 || 1 : margin * high - margin * low;
  return [Math.max(low - pad, -Number.MAX_VALUE), Math.min(high + pad, Number.MAX_VALUE)];
}

export function linearAxis([low, high], keepTick = () => true) {
  const place = (value) => (Number.isFinite(value) ? fraction(value, low, high) : null);
  const tick = (value) => ({ at: place(value), label: formatNumber(value, 13) });
  return { place, ticks: (count) => ticks(low, high, count).filter(keepTick).map(tick) };
}

/** A linear axis that holds all of `values`. */
export function axisAround(values) {
  return linearAxis(widen(extent(values) ?? [0, 1]));
}

/** An axis of whole numbers, such as iterations. */
export function countingAxis(values) {
  const [first, last] = extent(values) ?? [0, 1];
  return linearAxis(widen([first, Math.max(last, first + 1)], 0.02), Number.isInteger);
}

/** An axis of dates or times. Its ticks are some of the `values`, labelled as they were `written`. */
export function writtenAxis(values, written) {
  const { place } = axisAround(values);
  const all = values.map((value, index) => ({ at: place(value), label: written[index] }));
  all.sort((a, b) => a.at - b.at);
  const spaced = (count) => {
    const kept = all.slice(0, 1);
    for (const tick of all) if (tick.at - kept.at(-1).at >= 1 / count) kept.push(tick);
    return kept;
  };
  return { place, ticks: spaced };
}

/** A logarithmic axis. An exact zero, as a gradient can be, gets a tick of its own at the bottom. */
export function logAxis(values) {
  const [least, greatest] = extent(values.map(Math.log10)) ?? [0, 0];
  const bottom = Math.floor(least);
  const top = Math.max(Math.ceil(greatest), bottom + 1);
  const hasZero = values.includes(0);
  const zero = bottom - (top - bottom) / 5;
  const [low, high] = widen([hasZero ? zero : bottom, top], 0.03);
  const decade = (power) => ({
    at: fraction(power, low, high),
    label: formatNumber(Number(`1e${power}`), 1),
  });
  const place = (value) => {
    if (value > 0) return fraction(Math.log10(value), low, high);
    return value === 0 ? fraction(zero, low, high) : null;
  };
  const zeroTicks = hasZero ? [{ at: place(0), label: "0" }] : [];
  const decades = (count) => ticks(bottom, top, count).filter(Number.isInteger).map(decade);
  return { place, ticks: (count) => [...zeroTicks, ...decades(count)] };
}
