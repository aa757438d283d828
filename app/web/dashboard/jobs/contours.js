// The contours of an objective of two variables.

import { contours } from "../../vendor/d3/d3.min.js";

const LEVELS = 14;

/**
 * The regions of a surface {x, y, f} that are better than each of several levels, as lists of rings
 * in the variables' own units. Levels are quantiles, closer near the best, so that a narrow valley
 * shows as well as a round bowl.
 */
export function contourRegions({ x, y, f }, isMaximizing) {
  const merit = f.flat().map((value) => (value === null ? NaN : isMaximizing ? value : -value));
  const sorted = merit.filter(Number.isFinite).sort((a, b) => b - a);
  if (sorted.length === 0) return [];
  const quantile = (_, level) =>
    sorted[Math.floor(sorted.length * ((level + 2) / (LEVELS + 2)) ** 2)];
  const levels = [...new Set(Array.from({ length: LEVELS }, quantile))];
  // d3 puts sample i at i + 0.5.
  const along = (grid, position) =>
    grid[0] + ((position - 0.5) * (grid.at(-1) - grid[0])) / (grid.length - 1);
  const regions = contours().size([x.length, y.length]).thresholds(levels)(merit);
  return regions.map(({ coordinates }) =>
    coordinates.flat().map((ring) => ring.map(([i, j]) => [along(x, i), along(y, j)])),
  );
}
