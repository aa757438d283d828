"""Finds the header among the titles, settings and units above a table's numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from solver.tables.cells import (
    COMMA,
    PLACEHOLDER,
    POINT,
    Cell,
    Grid,
    Row,
    is_missing,
    is_number,
    is_text,
    read_number,
)
from solver.tables.times import time_kind

_UNIT_SYMBOL = (
    r"[pnuµμmcdkMG]?(?:s|m|g|l|L|M|mol|V|A|W|J|N|K|Pa|Hz|Ω|[oO]hm|eV|bar)|sec|min|h|hr|d|°[CF]?"
    r"|deg[CF]?|rad|%|ppm|ppb|rpm|dB|psi|a\.?u\.?|AU|OD|RFU|cps|counts|seconds|minutes|hours|days"
    r"|[vV]olts?|[aA]mp(?:ere)?s?|[wW]atts?|Seconds?"
)
_POWER = r"\^?-?\d|[²³]|⁻¹"
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:1/)?(?:(?:{_UNIT_SYMBOL})(?:{_POWER})?(?:[/·* ]|$)){{1,4}}")
_PLACEHOLDER = re.compile(PLACEHOLDER)
# A row is compared with this many of those below it.
_NEIGHBOURS = 20


class Top(NamedTuple):
    """What the first rows of a grid hold. Rows and columns are indices."""

    # The rows that may hold the names, the likeliest first.
    headers: list[int]
    first_data_row: int
    numeric_columns: set[int]
    # Rows that are passed over, though they may be data.
    data_above: list[int]


class _Kinds(NamedTuple):
    """The columns in which a row has a number, and those in which it has text."""

    numbers: set[int]
    texts: set[int]


def find_top(rows: Sequence[Row], numbers: Sequence[int], has_header: bool | None) -> Top:
    """`numbers` has each row's number in the file, which shows the empty rows between them.

    `has_header` says whether the first row is the header, where the user has told it.
    """
    kinds = [_kinds(row) for row in rows]
    if has_header is not None:
        start = int(has_header)
        if has_header:
            start = _below_units(rows, start, len(rows) - 1, _width(kinds[2:]))
        return Top([0] if has_header else [], start, _numeric_columns(kinds[start:]), [])
    block = main_block([len(kind.numbers) for kind in kinds])
    if not block:
        return Top([], 0, set(), []) if all(map(_is_time, rows[0])) else Top([0], 1, set(), [])
    numeric = _numeric_columns([kinds[i] for i in block])
    first = next((i for i in block if not numeric & kinds[i].texts), block[0])
    # Settings may stand beside the units, over columns that are empty below.
    numeric = {j for j in numeric if any(j in kind.numbers for kind in kinds[first:])} or numeric
    below = [rows[i] for i in block if i >= first][:_NEIGHBOURS]
    while first and numbers[first - 1] == numbers[first] - 1:
        has_names_above = first > 1 and _has_names(kinds[first - 2], numeric)
        if not _is_like(rows[first - 1], below, numeric, has_names_above):
            break
        first -= 1
    width = _width(kinds[first:])
    headers = _headers(rows[:first], numbers, kinds[:first], numeric, width)
    start = max(headers) + 1 if headers else min(block[0], first)
    start = _below_units(rows, start, first, width)
    doubtful = [
        i
        for i in range(start)
        if numeric <= kinds[i].numbers or (i not in headers[:1] and _may_be_data(rows[i], numeric))
    ]
    return Top(headers, start, numeric, doubtful)


def with_row_names(grid: Grid, is_quoted: bool) -> Grid:
    """With an empty name over the first column, where R has left that out of the header."""
    header, *rows = grid.rows or [[]]
    if not rows or any(len(row) != len(header) + 1 for row in rows) or is_comment(header):
        return grid
    labels = [row[0] for row in rows]
    if not all(map(is_text, header)) or len(set(labels)) < len(labels):
        return grid
    if all(row[-1] == "" for row in rows) or (len(header) == 1 and not is_quoted):
        return grid
    # Unquoted, the extra cell may also come from a decimal comma, or be an unnamed last column.
    counts = any(labels == [str(i + first) for i in range(len(rows))] for first in (0, 1))
    is_plain = grid.delimiter != COMMA and not any(is_text(row[-1]) for row in rows)
    if is_quoted or (is_plain and (counts or not any(map(is_number, labels)))):
        return replace(grid, rows=[["", *header], *rows], has_row_names=not is_quoted)
    return grid


def main_block(counts: Sequence[int]) -> list[int]:
    """Given the count of numbers in each row, the run of rows that is the table."""
    rows = range(len(counts))
    runs = [list(run) for filled, run in groupby(rows, lambda i: counts[i] > 0) if filled]
    # A list of settings such as "Gain,2" may be long, so a row's first number counts for little.
    return max(reversed(runs), key=lambda run: sum(counts[i] - 0.9 for i in run), default=[])


def is_comment(row: Row) -> bool:
    """A first cell of "#" alone names a column, and "#N/A" is a missing value."""
    first = row[0]
    return isinstance(first, str) and first[:1] == "#" and first != "#" and not is_missing(first)


def _kinds(row: Row) -> _Kinds:
    numbers = {i for i, cell in enumerate(row) if is_number(cell)}
    return _Kinds(numbers, {i for i, c in enumerate(row) if i not in numbers and not is_missing(c)})


def _numeric_columns(block: list[_Kinds]) -> set[int]:
    with_number = Counter(column for kind in block for column in kind.numbers)
    with_text = Counter(column for kind in block for column in kind.texts)
    mostly = {column for column, count in with_number.items() if count >= with_text[column]}
    return mostly or set(with_number)


def _headers(
    rows: Sequence[Row], numbers: Sequence[int], kinds: list[_Kinds], numeric: set[int], width: int
) -> list[int]:
    """The nearest row of names above the data, and its neighbours, which may be units or groups."""
    named = [i for i, kind in enumerate(kinds) if _has_names(kind, numeric)]
    named = [i for i in named if not is_comment(rows[i])] or named
    # Names may be numbers, as in "time,450,520". Under a full header that is a row with a typo.
    full = [i for i, kind in enumerate(kinds) if numeric <= kind.numbers | kind.texts]
    if full and not set(full) & set(named):
        return full[-1:]
    nearest = [i for i in reversed(named) if numbers[i] >= numbers[named[-1]] - 2]
    nearest = [i for i in nearest if not _parted(kinds, i, nearest[0])]
    if len(nearest) > 1 and numbers[nearest[1]] == numbers[nearest[0]] - 1:
        nearest.sort(key=lambda i: (_is_units(rows[i], width), i not in full))
    # Joined files repeat their header. From the first on, the repeat is refused as text.
    twins = [i for i in named if rows[i] == rows[nearest[0]] and _parted(kinds, i, nearest[0])]
    return twins[:1] or nearest


def _has_names(kind: _Kinds, numeric: set[int]) -> bool:
    """Whether text stands over most numeric columns. One first cell over two of them is a title."""
    names = len(numeric & kind.texts)
    is_title = kind.texts == {0} and len(numeric) > 1
    return names >= len(numeric) / 2 and names > len(numeric & kind.numbers) and not is_title


def _parted(kinds: list[_Kinds], above: int, below: int) -> bool:
    return any(kind.numbers for kind in kinds[above + 1 : below])


def _width(kinds: list[_Kinds]) -> int:
    """Up to the last column that has a value."""
    return max((column + 1 for kind in kinds for column in kind.numbers | kind.texts), default=0)


def _below_units(rows: Sequence[Row], start: int, end: int, width: int) -> int:
    while start < end and _is_units(rows[start], width):
        start += 1
    return start


def _is_units(row: Row, width: int) -> bool:
    """Or any words over the data, with settings to their right, as an oscilloscope writes."""
    if any(map(is_number, row[width:])) and all(map(is_text, row[:width])):
        return True
    return all(is_missing(cell) or _UNIT.fullmatch(str(cell)) for cell in row)


def _is_like(row: Row, below: list[Row], numeric: set[int], has_names_above: bool) -> bool:
    """Whether a row with text in a numeric column is data like the rows below it, and not names."""
    cells = {j: cell for j, cell in enumerate(row) if not is_missing(cell)}
    columns = {j: [other[j] for other in below if j < len(other)] for j in cells}
    texts = [str(cell) for j, cell in cells.items() if j in numeric and is_text(cell)]
    values = {j: _value(cell) for j, cell in cells.items() if j in numeric and is_number(cell)}
    if not texts or len(row) < max(numeric) + 1 or is_comment(row):
        return False
    if all(map(_PLACEHOLDER.fullmatch, texts)) and (values or has_names_above):
        return True
    others = [j for j in cells if j not in numeric]
    if any(_is_time(cells[j]) and all(map(_is_time, columns[j])) for j in others):
        return True
    recur = [cells[j] in columns[j] for j in others]
    if has_names_above and any(recur):
        return True
    # Names may be numbers too: after a word, as in "time,450,520", or as pandas counts columns.
    lead, counts = min(numeric), list(values.values()) == list(range(max(2, len(values))))
    if lead not in values or counts or not _continues(cells[lead], columns[lead]):
        return False
    return has_names_above or (len(values) > len(texts) and all(recur))


def _continues(cell: Cell, below: list[Cell]) -> bool:
    """Whether a number is near those below it, and is not whole where they all have decimals."""
    value, values = _value(cell), [_value(other) for other in below if is_number(other)]
    if not values or (str(cell).isdigit() and not any(str(other).isdigit() for other in below)):
        return False
    reach = max(max(values) - min(values), 1)
    return min(values) - reach <= value <= max(values) + reach


def _value(cell: Cell) -> float:
    return read_number(cell, POINT) or read_number(cell, COMMA) or 0.0


def _is_time(cell: Cell) -> bool:
    return isinstance(cell, str) and time_kind(cell) is not None


def _may_be_data(row: Row, numeric: set[int]) -> bool:
    """A setting such as "Gain,2" begins with a word, and has few numbers."""
    count = sum(is_number(cell) for j, cell in enumerate(row) if j in numeric)
    begins_as_data = is_number(row[0]) and sum(cell != "" for cell in row) > 1
    return not is_comment(row) and (begins_as_data or count > len(numeric) / 2)
