"""Splitting text into tokens.

Tokens are bare strings, found by one regular expression. Their offsets are worked out only when
an error needs one.
"""

import re
from itertools import islice

from solver.blocks import unescape

END = ""
NEWLINE = "\n"
KEYWORDS = frozenset({"and", "or", "not", "for", "in", "if"})
QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’"}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS, "0123456789-+")

_SPELLINGS = {
    "**": "^",
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys(["\r\n", "\r", "\u2028", "\u2029"], NEWLINE),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
}
_BREAKS = r"\r\n\u2028\u2029"
_SPACE = rf"[^\S{_BREAKS}]+|[\u200b-\u200f\u2060\ufeff]|\\[ \t]*(?:\r\n?|\n)|\#[^{_BREAKS}]*"
_LETTERS = rf"[^\W{SUPERSCRIPTS}]*"
_WORD = rf"[^\W\d{SUPERSCRIPTS}]{_LETTERS}(?:[\u0300-\u036f]{_LETTERS})*"  # with combining accents
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
# The closing quote is optional, so that no text is scanned twice. The parser insists on it.
_QUOTED = "|".join(
    rf"{opening}[^{closing}\\{_BREAKS}]*(?:\\[^{_BREAKS}][^{closing}\\{_BREAKS}]*)*{closing}?"
    for opening, closing in QUOTES.items()
)

WORD = re.compile(_WORD)
NUMBER = re.compile(_NUMBER)
# An element such as x[3] is one token, because long texts are full of them.
# The last line always matches, so nothing backtracks. Possessive quantifiers would say so, but
# they match wrongly before Python 3.11.5.
_TOKEN = re.compile(
    rf"""[ ]*(?:(?![!$-\[\]-~])(?:{_SPACE}))*(
        [-+/^(),] | \*\*?
      | {_NUMBER}
      | {_WORD} (?: \[[0-9]{{1,9}}\] | (?:\.(?!T\b){_WORD})+ )?
      | [<>=!]= | \r\n | \.T\b | `[^`{_BREAKS}]+` | [{SUPERSCRIPTS}]+
      | \.[*/^] | {_QUOTED}
      | [\s\S] | \Z
    )""",
    re.VERBOSE,
)


def tokenize(text: str) -> list[str]:
    """The tokens in their plain spelling. The last is `END`."""
    tokens: list[str] = _TOKEN.findall(text)
    if not text.isascii() or "**" in text or "\r" in text:
        return [_SPELLINGS.get(token, token) for token in tokens]
    return tokens


def offset(text: str, index: int) -> int:
    """Where the token with this index starts."""
    return next(islice(_TOKEN.finditer(text), index, None)).start(1)


def spans(text: str) -> list[tuple[int, int]]:
    """Where each token starts and ends."""
    return [match.span(1) for match in _TOKEN.finditer(text)]


def text_value(token: str) -> str | None:
    """What a token of quoted text holds, or None if its closing quote is missing."""
    inside = token[1:-1]
    is_escaped = (len(inside) - len(inside.rstrip("\\"))) % 2
    is_closed = len(token) > 1 and token[-1] == QUOTES[token[0]] and not is_escaped
    return unescape(inside) if is_closed else None


def number_value(token: str) -> float:
    try:
        return float(token)
    except ValueError:
        return float(token.lower().replace("d", "e").replace("−", "-"))
