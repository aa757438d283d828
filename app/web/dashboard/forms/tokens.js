// A forgiving look at a half-typed formula, for colouring it and listing its unknowns as the user
// types. The service's parser alone decides what is valid.

const LETTER = String.raw`[\p{L}_]`;
const TOKEN = new RegExp(
  [
    String.raw`(?<comment>#.*)`,
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+−]?\d+)?)`,
    String.raw`(?<call>${LETTER}[\p{L}\d_.]*(?=[ \t]*\()(?<!\b(?:and|or|not|in))|(?:np|numpy|math)\.\w+)`,
    String.raw`(?<keyword>(?:for|in|and|or|not)(?![\p{L}\d_]))`,
    String.raw`(?<name>${"`[^`\\n]*`"}|${LETTER}[\p{L}\p{M}\d_₀-₉]*)`,
    String.raw`(?<other>\s+|==|[^])`,
  ].join("|"),
  "gu",
);
const PLAIN_NAME = /^[\p{L}_][\p{L}\d_]*$/u;

/** Pieces {kind, text} that together spell the formula. */
export function tokenize(formula) {
  return Array.from(formula.matchAll(TOKEN), (match) => ({
    kind: Object.keys(match.groups).find((kind) => match.groups[kind] !== undefined),
    text: match[0],
  }));
}

/** The names that a formula uses without defining them, in order. */
export function freeNames(formula) {
  const tokens = tokenize(formula).filter(({ kind, text }) => kind !== "comment" && text.trim());
  const used = new Set();
  const defined = new Set();
  tokens.forEach(({ kind, text }, index) => {
    if (kind !== "name") return;
    const isDefined = tokens[index + 1]?.text === "=" || tokens[index - 1]?.text === "for";
    (isDefined ? defined : used).add(text.replaceAll("`", ""));
  });
  return [...used].filter((name) => !defined.has(name));
}

/** A name as a formula spells it. */
export function quoteName(name) {
  return PLAIN_NAME.test(name) ? name : `\`${name}\``;
}
