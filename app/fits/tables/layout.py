"""Finds the header and the data among a grid's titles, notes, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from app.fits.tables.cells import is_missing, is_number, is_text
from app.fits.tables.errors import TableError
from app.fits.tables.grid import ALIGNED, Cell, Grid, Row

# The header is looked for, and the kind of each column judged, within this many rows.
SAMPLE_ROWS = 500

_RULE = re.compile(r"```\w*|(?=.*[-=_─]{3})[-=_─:+| ]+")
_UNIT_SYMBOL = (
    r"[pnuµμmcdkMG]?(?:s|m|g|l|L|M|mol|V|A|W|J|N|K|Pa|Hz|Ω|[oO]hm|eV|bar)|sec|min|h|hr|d|°[CF]?"
    r"|deg[CF]?|rad|%|ppm|ppb|rpm|dB|psi|a\.?u\.?|AU|OD|RFU|cps|counts|seconds|minutes|hours|days"
)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:1/)?(?:(?:{_UNIT_SYMBOL})(?:\^?-?\d|[²³]|⁻¹)?[/·* ]?){{1,4}}")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|sum|summe|somme|suma|gesamt|итого|合計|合计|mean|average|avg"
    r"|mittelwert|moyenne|median|min|minimum|max|maximum|count|sd|sem|st(d|d?\.? ?dev))\.?:?",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Layout:
    """`other_headers` are rows next to the header, which may hold the names that a user means."""

    header: Row
    other_headers: list[Row]
    rows: list[Row]
    numbers: list[int]
    numeric: set[int]
    warnings: list[str]


def is_rule(row: Row) -> bool:
    """A line drawn under a header, or a Markdown fence."""
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row if cell != "")


def find_layout(grid: Grid) -> Layout:
    kept = [i for i, row in enumerate(grid.rows) if not is_rule(row)]
    if not kept:
        raise TableError("The file is empty. Save a header and rows of numbers in it.")
    rows, numbers = [grid.rows[i] for i in kept], [grid.numbers[i] for i in kept]
    numeric = _numeric_columns(rows[:SAMPLE_ROWS])
    headers, start = _find_headers(rows[:SAMPLE_ROWS], numeric)
    header, *other_headers = [_uncommented(rows[i], grid.delimiter) for i in headers] or [[]]
    body, warnings = _find_body(rows, numbers, start) if numeric else (range(start, len(rows)), [])
    if not body:
        raise TableError("The file has no rows of data below its header.", numbers[0])
    if not header:
        warnings.append(
            f"The table has no header: its data begin in row {numbers[body[0]]}, "
            "and its columns are named column1, column2 and so on."
        )
    rows, numbers = [rows[i] for i in body], [numbers[i] for i in body]
    warnings += _check_widths(rows, numbers, len(header or rows[0]), grid.delimiter)
    return Layout(header, other_headers, rows, numbers, numeric, warnings)


def _numeric_columns(rows: list[Row]) -> set[int]:
    """The columns that mostly hold numbers, in the block of rows that has the most numbers."""
    kinds = [
        (set(), set()) if _is_comment(row) and not row[0][1:2].isdigit() else _kinds(row)
        for row in rows
    ]
    blocks = [list(run) for has, run in groupby(kinds, lambda kind: bool(kind[0])) if has]
    block = max(reversed(blocks), key=lambda run: sum(len(kind[0]) for kind in run), default=[])
    with_number = Counter(column for numbers, _ in block for column in numbers)
    with_text = Counter(column for _, texts in block for column in texts)
    return {column for column, count in with_number.items() if count >= with_text[column]}


def _kinds(row: Row) -> tuple[set[int], set[int]]:
    """The columns in which the row has a number, and those in which it has text."""
    numbers = {column for column, cell in enumerate(row) if is_number(cell)}
    return numbers, {i for i, cell in enumerate(row) if i not in numbers and not is_missing(cell)}


def _find_headers(rows: list[Row], numeric: set[int]) -> tuple[list[int], int]:
    """The rows that may hold names, the likeliest first, and the row where the data begin."""
    if not numeric:
        return [0], 1
    first = _first_full_row(rows, numeric)
    named = [i for i in range(first) if _names_columns(rows[i], numeric)]
    if not named:
        # Names may be numbers, as in "time,450,520"; a title is narrower than that.
        wide = [i for i in range(first) if _is_numbered_header(rows[i], numeric)]
        return wide[:1], wide[0] + 1 if wide else _first_data_row(rows, first, numeric)
    # A comment counts as a header only where nothing else does.
    named = [i for i in named if not _is_comment(rows[i])] or named
    last = named[-1]
    nearest = [i for i in reversed(named) if i >= last - 2]
    nearest.sort(key=lambda i: (_is_units(rows[i]), -len(numeric & _kinds(rows[i])[1])))
    start = last + 1
    while start < first and _is_units(rows[start]):
        start += 1
    return nearest, start


def _first_full_row(rows: list[Row], numeric: set[int]) -> int:
    """The first row with as many numbers as most rows have, and no text in their place."""
    counts = [
        0 if numeric & texts else len(numeric & numbers) for numbers, texts in map(_kinds, rows)
    ]
    filled = sorted(filter(None, counts)) or [0]
    full = [count >= filled[len(filled) // 2] for count in counts]
    # Settings above the header, such as "Gain,2", may look like data when followed by names.
    runs = [list(run) for has, run in groupby(range(len(rows)), lambda i: counts[i] > 0) if has]
    longest = max(reversed(runs), key=len, default=[0])
    first = full.index(True)
    names_above = any(_names_columns(row, numeric) for row in rows[:first])
    return first if names_above and len(numeric) > 1 else longest[0]


def _names_columns(row: Row, numeric: set[int]) -> bool:
    """Whether the row has no number, and has text over at least half of the numeric columns."""
    numbers, texts = _kinds(row)
    return (
        not numeric & numbers
        and len(numeric & texts) >= len(numeric) / 2
        and (len(texts) > 1 or len(row) == 1 == len(numeric) or 0 not in texts or len(numeric) == 1)
    )


def _is_numbered_header(row: Row, numeric: set[int]) -> bool:
    numbers, texts = _kinds(row)
    return bool(numeric & texts) and numeric <= numbers | texts


def _first_data_row(rows: list[Row], first: int, numeric: set[int]) -> int:
    while first > 0 and numeric & _kinds(rows[first - 1])[0] and not _is_comment(rows[first - 1]):
        first -= 1
    return first


def _is_units(row: Row) -> bool:
    return all(is_missing(cell) or _UNIT.fullmatch(str(cell)) for cell in row)


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith("#") and not is_missing(row[0])


def _uncommented(header: Row, delimiter: str | None) -> Row:
    """A header as NumPy and gnuplot write it, without its "#"."""
    if not _is_comment(header):
        return header
    name = str(header[0]).lstrip("# ")
    return header[1:] if delimiter == ALIGNED and not name else [name or "#", *header[1:]]


def _find_body(rows: list[Row], numbers: list[int], start: int) -> tuple[Sequence[int], list[str]]:
    """The rows of data, and a warning for each kind of row that is left out."""
    end = len(rows)
    while end > start + 1 and (_is_summary(rows[end - 1]) or _is_note(rows[end - 1])):
        end -= 1
    comments = [i for i in range(start, end) if _is_comment(rows[i])]
    # Where most rows begin with "#", it is part of a label such as "#12".
    if len(comments) > (end - start) / 2:
        comments = []
    left_out = {"a comment": comments, "a total or a note below the data": range(end, len(rows))}
    warnings = [
        f"Left out as {reason}: {name_rows([numbers[i] for i in indices])}."
        for reason, indices in left_out.items()
        if indices
    ]
    return sorted(set(range(start, end)).difference(comments)), warnings


def _is_summary(row: Row) -> bool:
    label: Cell = next(cell for cell in row if cell != "")
    return isinstance(label, str) and bool(_SUMMARY.fullmatch(label))


def _is_note(row: Row) -> bool:
    return not any(map(is_number, row)) and any(map(is_text, row))


def _check_widths(
    rows: list[Row], numbers: list[int], width: int, delimiter: str | None
) -> list[str]:
    """Refuse a row whose cells may have slid into other columns."""
    short = []
    for row, number in zip(rows, numbers, strict=True):
        if len(row) == width:
            continue
        if delimiter == ALIGNED or any(cell != "" for cell in row[width:]):
            raise TableError(
                f"Row {number} has {len(row)} cells where the table has {width} columns, so it is "
                "not clear which is which. Name every column, write NA for a missing value, and "
                "put quotes around a cell that holds the separator, such as a decimal comma.",
                number,
                min(len(row), width) + 1,
            )
        if len(row) < width:
            short.append(number)
    if not short:
        return []
    return [f"Cells are missing in {name_rows(short)}, and are taken to be the last ones."]


def name_rows(numbers: Sequence[int]) -> str:
    """As in "row 4" or "7 rows (4, 9, 10, 12, 15, …)"."""
    if len(numbers) == 1:
        return f"1 row (row {numbers[0]})"
    listed = ", ".join(map(str, numbers[:5])) + (", …" if len(numbers) > 5 else "")
    return f"{len(numbers)} rows (rows {listed})"
