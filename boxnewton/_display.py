"""A summary as plain text and as HTML. In both, a user's names and words stay text."""

import re
import unicodedata
from collections.abc import Iterable
from html import escape

from boxnewton._summary import Line, Paragraph, Table

# Control characters start escape sequences, the bidirectional marks reorder what follows them,
# and a lone surrogate cannot be encoded.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# A notebook typesets what stands between dollar signs, except within these classes.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def printable(text: str) -> str:
    """One line of text, with each unsafe character spelled as its escape."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def as_text(paragraphs: list[Paragraph]) -> str:
    return "\n\n".join("\n".join(map(_text, paragraph)) for paragraph in paragraphs)


def _text(part: Line | Table) -> str:
    if isinstance(part, Line):
        return part.lead + printable(part.text)
    return "\n".join(aligned(part))


def aligned(table: Table) -> list[str]:
    """The line of headings, and one for each row."""
    columns = []
    for place, (heading, cells) in enumerate(table.columns):
        texts = [printable(text) for text in (heading, *cells)]
        width = max(map(_width, texts))
        gaps = [" " * (width - _width(text)) for text in texts]
        pairs = zip(texts, gaps, strict=True)
        columns.append([text + gap if place < table.names else gap + text for text, gap in pairs])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _width(text: str) -> int:
    """In the cells of a terminal."""
    spacing = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in ("W", "F")) for letter in spacing)


def as_html(paragraphs: list[Paragraph]) -> str:
    parts = (_html(part) for paragraph in paragraphs for part in paragraph)
    return f'<div class="{_NO_MATHEMATICS}">{"".join(parts)}</div>'


def _html(part: Line | Table) -> str:
    if isinstance(part, Line):
        lead = part.lead and f"<b>{part.lead}</b>"
        return f'<p style="margin:0.3em 0">{lead}{escape(printable(part.text))}</p>'
    head = _row("th", (heading for heading, _ in part.columns), part.names)
    body = "".join(_row("td", row, part.names) for row in part.rows)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, texts: Iterable[str], names: int) -> str:
    cells = (
        f'<{tag} style="text-align:{"left" if place < names else "right"}">'
        f"{escape(printable(text))}</{tag}>"
        for place, text in enumerate(texts)
    )
    return f"<tr>{''.join(cells)}</tr>"
