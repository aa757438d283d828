// The variables of a fit or a likelihood with their errors, and the figures that judge a fit.

import { h, table } from "../common/dom.js";
import { formatCount, formatInterval, formatLevel, formatNumber } from "../common/format.js";
import { outlineOf } from "../common/outline.js";

const MOST_ROWS = 200;

/** {name, value, error, interval} for each variable, and apart from those for each derived quantity. */
export function estimatesOf(result) {
  const { standard_errors: errors, intervals, derived } = result.fit ?? result.statistics ?? {};
  return {
    variables: outlineOf(result, result.x.length).names.map((name, index) => ({
      name,
      value: result.x[index],
      error: errors?.[index],
      interval: intervals?.[index],
    })),
    derived: Object.entries(derived ?? {}).map(([name, { value, standard_error, interval }]) => ({
      name,
      value,
      error: standard_error,
      interval,
    })),
  };
}

function estimateRow({ name, value, error, interval }) {
  const cells = [
    formatNumber(value, 7),
    error == null ? "not known" : `± ${formatNumber(error, 3)}`,
    formatInterval(interval, error),
  ];
  return h(
    "tr",
    {},
    h("th", { scope: "row", title: name }, name),
    cells.map((text) => h("td", {}, text)),
  );
}

function estimateTable(className, heading, estimates, confidence) {
  const headings = [heading, "Estimate", "Std. error", `${formatLevel(confidence)} interval`];
  const left = estimates.length - MOST_ROWS;
  return [
    table(className, headings, h("tbody", {}, estimates.slice(0, MOST_ROWS).map(estimateRow))),
    left > 0 && h("p", { class: "note" }, `${formatCount(left)} more are in the job’s result.`),
  ];
}

/** With enough digits to tell 0.99996 from 1. */
function formatShare(share) {
  const digits = Math.ceil(-Math.log10(1 - share)) + 1;
  return formatNumber(share, digits > 4 && digits < 12 ? digits : 4);
}

// A result of an earlier version lacks the first two.
function goodness({ r_squared, reduced_chi_squared, rows, dof, rss, aic, bic }) {
  const figures = [
    ["R²", r_squared, formatShare],
    ["Reduced χ²", reduced_chi_squared, (value) => formatNumber(value, 4)],
    ["Rows", rows, formatCount],
    ["Degrees of freedom", dof, formatCount],
    ["Residual sum of squares", rss, formatNumber],
    ["AIC", aic, (value) => formatNumber(value, 5)],
    ["BIC", bic, (value) => formatNumber(value, 5)],
  ];
  const item = ([name, value, format]) =>
    value != null && h("div", {}, h("dt", {}, name), h("dd", {}, format(value)));
  return h("dl", { class: "statistics" }, figures.map(item));
}

export function estimates(result) {
  const { variables, derived } = estimatesOf(result);
  const confidence = (result.fit ?? result.statistics)?.confidence;
  return h(
    "div",
    { class: "estimates" },
    estimateTable("parameters", result.fit ? "Parameter" : "Variable", variables, confidence),
    derived.length > 0 && estimateTable("derived", "Derived", derived, confidence),
    result.fit && goodness(result.fit),
  );
}
