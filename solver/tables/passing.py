"""Passes over the rows that the user, or a label in the file, rules out."""

import re
from dataclasses import replace

from solver.tables.cells import Grid, is_number, is_text
from solver.tables.hints import Hints

# As in NIST's reference data: "Data:   y   x".
_LABELLED_HEADER = re.compile(
    r"^([ \t]*(?:data|columns|fields|variables):)[ \t]+(\S.*)\n\s*(\S.*)",
    re.IGNORECASE | re.MULTILINE,
)
_SAMPLE_CHARACTERS = 200_000


def wanted_cells(grid: Grid, hints: Hints) -> Grid:
    if not hints.passes_any:
        return grid
    kept = [i for i, number in enumerate(grid.numbers) if not hints.passes(number)]
    return replace(grid, rows=[grid.rows[i] for i in kept], numbers=[grid.numbers[i] for i in kept])


def wanted_text(text: str, hints: Hints) -> str:
    """Before the delimiter is sought, since the lines above a table may have another."""
    if hints.passes_any:
        lines = enumerate(text.split("\n"), 1)
        text = "\n".join("" if hints.passes(number) else line for number, line in lines)
    return _from_labelled_header(text)


def _from_labelled_header(text: str) -> str:
    """The text without the label, and without what is above it unless that may be data."""
    at = 0
    while found := _LABELLED_HEADER.search(text, at, _SAMPLE_CHARACTERS):
        names, at = found[2].split(), found.end(2)
        if len(names) > 1 and all(map(is_text, names)) and _is_row(found[3], len(names)):
            above = text[: found.start()]
            if not any(_is_row(line, len(names)) for line in above.split("\n")):
                above = "\n" * above.count("\n")
            return above + " " * len(found[1]) + text[found.end(1) :]
    return text


def _is_row(line: str, width: int) -> bool:
    words = line.split()
    return len(words) == width and all(map(is_number, words))
