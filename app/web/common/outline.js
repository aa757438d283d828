// The names and bounds of a problem's variables, one entry for each.

/** A bound as the API writes it (absent, one for all, or a list; null or "inf" for none) as numbers. */
function expandBound(bound, size, none) {
  return Array.from({ length: size }, (_, index) => {
    const value = Array.isArray(bound) ? bound[index] : bound;
    return Number.isFinite(value) ? value : none;
  });
}

/** `source` is anything with `variables`, `lower` and `upper`: a problem, a box or a result. */
export function outlineOf(source, size) {
  return {
    names: source.variables ?? Array.from({ length: size }, (_, index) => `x[${index}]`),
    lower: expandBound(source.lower, size, -Infinity),
    upper: expandBound(source.upper, size, Infinity),
  };
}
