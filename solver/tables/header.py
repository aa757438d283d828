"""Finds the header among the titles, settings and units above a table's numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from solver.tables.cells import Row, is_missing, is_number

_UNIT_SYMBOL = (
    r"[pnuµμmcdkMG]?(?:s|m|g|l|L|M|mol|V|A|W|J|N|K|Pa|Hz|Ω|[oO]hm|eV|bar)|sec|min|h|hr|d|°[CF]?"
    r"|deg[CF]?|rad|%|ppm|ppb|rpm|dB|psi|a\.?u\.?|AU|OD|RFU|cps|counts|seconds|minutes|hours|days"
)
_POWER = r"\^?-?\d|[²³]|⁻¹"
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:1/)?(?:(?:{_UNIT_SYMBOL})(?:{_POWER})?(?:[/·* ]|$)){{1,4}}")


class Top(NamedTuple):
    """What the first rows of a grid hold. Rows and columns are indices."""

    # The rows that may hold the names, the likeliest first.
    headers: list[int]
    first_data_row: int
    numeric_columns: set[int]
    # Rows above the header that have a number in every numeric column.
    data_above: list[int]


class _Kinds(NamedTuple):
    """The columns in which a row has a number, and those in which it has text."""

    numbers: set[int]
    texts: set[int]


def find_top(rows: Sequence[Row], numbers: Sequence[int]) -> Top:
    """`numbers` has each row's number in the file, which shows the empty rows between them."""
    kinds = [_kinds(row) for row in rows]
    counts = [len(kind.numbers) for kind in kinds]
    block = main_block(counts)
    if not block:
        return Top([0], 1, set(), [])
    numeric = _numeric_columns([kinds[i] for i in block])
    first = next((i for i in block if not numeric & kinds[i].texts), block[0])
    headers = _headers(rows[:first], numbers, kinds[:first], numeric)
    start = max(headers) + 1 if headers else block[0]
    while start < first and _is_units(rows[start]):
        start += 1
    return Top(headers, start, numeric, [i for i in range(start) if numeric <= kinds[i].numbers])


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
    rows: Sequence[Row], numbers: Sequence[int], kinds: list[_Kinds], numeric: set[int]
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
        nearest.sort(key=lambda i: (_is_units(rows[i]), i not in full))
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


def _is_units(row: Row) -> bool:
    return all(is_missing(cell) or _UNIT.fullmatch(str(cell)) for cell in row)
