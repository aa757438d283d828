// What a global search found: how often it reached the best value, and the other minima.

import { h, table } from "../../common/dom.js";
import { formatCount, formatNumber, plural } from "../../common/format.js";
import { outlineOf } from "../../common/outline.js";
import { disclosure } from "../shell/widgets.js";

const MOST_VARIABLES = 8;

function minimaTable(result) {
  const { names } = outlineOf(result, result.x.length);
  const shown = names.slice(0, MOST_VARIABLES);
  const rest = names.length > shown.length ? ["…"] : [];
  const rows = result.search.minima.map(({ x, f, count }) => {
    const place = shown.map((_, index) => formatNumber(x[index]));
    const cells = [formatNumber(f, 10), formatCount(count), ...place, ...rest];
    return h(
      "tr",
      {},
      cells.map((text) => h("td", {}, text)),
    );
  });
  return table("minima", ["Objective f", "Reached by", ...shown, ...rest], h("tbody", {}, rows));
}

export function searchReport(result) {
  const { starts, found, minima } = result.search;
  const tally = `${formatCount(found)} of ${plural(starts, "local solve")} reached the best value.`;
  return h(
    "section",
    { class: "search-report", "aria-label": "Search" },
    h("p", {}, h("strong", {}, "Global search: "), tally),
    minima.length > 1 && disclosure(`The best ${minima.length} minima found`, minimaTable(result)),
  );
}
