// A forgiving look at a half-typed formula, good only for its colours. The service alone decides
// what a name means.

const LETTER = String.raw`[\p{L}_]`;
const KEYWORD = "(?:for|in|if|and|or|not)";
const TOKEN = new RegExp(
  [
    String.raw`(?<comment>#.*)`,
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+−]?\d+)?)`,
    String.raw`(?<keyword>${KEYWORD}(?![\p{L}\d_]))`,
    String.raw`(?<call>${LETTER}[\p{L}\d_.]*(?=[ \t]*\()|(?:np|numpy|math)\.\w+|\.T\b)`,
    String.raw`(?<name>${"`[^`\\n]*`"}|${LETTER}[\p{L}\p{M}\d_₀-₉]*)`,
    String.raw`(?<other>\s+|[^])`,
  ].join("|"),
  "gu",
);
const PLAIN_NAME = new RegExp(String.raw`^(?!${KEYWORD}$)${LETTER}[\p{L}\d_]*$`, "u");

/** Pieces {kind, text} that together spell the formula. */
export function tokenize(formula) {
  return Array.from(formula.matchAll(TOKEN), (match) => ({
    kind: Object.keys(match.groups).find((kind) => match.groups[kind] !== undefined),
    text: match[0],
  }));
}

/** A name as a formula spells it. Backticks do no harm, so any doubtful name gets them. */
export function quoteName(name) {
  return PLAIN_NAME.test(name) ? name : `\`${name}\``;
}
