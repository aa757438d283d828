// The names and bounds of a problem's variables, one entry for each.

export function isByName(values) {
  return values instanceof Object && !Array.isArray(values);
}

export function namesIn(values) {
  return isByName(values) ? Object.keys(values) : [];
}

/** One variable's start or bound, from the API's forms: one for all, a list, or by name. */
export function valueOf(values, name, place) {
  if (Array.isArray(values)) return values[place];
  if (isByName(values)) return Object.hasOwn(values, name) ? values[name] : undefined;
  return values;
}

/** `source` is a job's box or its result, where null means no bound. */
export function outlineOf(source, size) {
  const each = (read) => Array.from({ length: size }, (_, index) => read(index));
  return {
    names: source.variables ?? each((index) => `x[${index}]`),
    lower: each((index) => source.lower?.[index] ?? -Infinity),
    upper: each((index) => source.upper?.[index] ?? Infinity),
  };
}
