"""What kind of values a column holds, and which columns are likely to be x, y and a group."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, TypeAlias

from solver.tables.cells import POINT, Cell, as_label, is_missing, is_number, read_number
from solver.tables.times import time_kind
from solver.tables.times.scale import DATED

ColumnKind: TypeAlias = Literal["number", "text", "date", "time", "index"]
Kinds: TypeAlias = Mapping[str, ColumnKind]

TIMES = ("date", "time")
_UNIT = re.compile(r"[(\[].*", re.DOTALL)
# As pandas, R and spreadsheets head a column of row numbers.
_INDEX_NAME = re.compile(r"|Unnamed: \d+|\.\.\.1|index|#", re.IGNORECASE)
# Minutes only beside such as "1h 30m".
_METRES = re.compile(r"[-\d.,]+\s?m")
_RESPONSES = ("y", "response")


def stem(name: str) -> str:
    """A name without its unit, its letter case and what parts its words."""
    return "".join(_UNIT.sub("", name).replace("_", " ").casefold().split())


def column_kind(header: str | None, cells: Sequence[Cell]) -> ColumnKind:
    """By most of the cells. `header` is None in a table that has none."""
    filled = [cell for cell in cells if not is_missing(cell)]
    texts = [str(cell) for cell in filled if not is_number(cell)]
    if filled and len(texts) <= len(filled) / 2:
        is_index = header is not None and _INDEX_NAME.fullmatch(header) and _are_row_numbers(cells)
        return "index" if is_index else "number"
    times = [kind for text in texts if (kind := time_kind(text))]
    if not times or len(times) < len(filled) / 2 or all(map(_METRES.fullmatch, texts)):
        return "text"
    return "date" if times[0] in DATED else "time"


def _are_row_numbers(cells: Sequence[Cell]) -> bool:
    """A frame that was filtered, sorted or joined has them in any order."""
    values = (read_number(cell, POINT) for cell in cells)
    return all(value is not None and value >= 0 and value.is_integer() for value in values)


def is_group(cells: Sequence[Cell]) -> bool:
    """Whether a column's labels part the rows into a few groups. Sparse ones are notes."""
    labels = [label for cell in cells if (label := as_label(cell)) is not None]
    return len(labels) >= 0.9 * len(cells) and 2 <= len(set(labels)) <= min(len(labels) / 2, 100)


def likely_axes(kinds: Kinds) -> tuple[str | None, str | None]:
    """The predictor and the response: told by their names, or else by their kinds and places."""
    usable = [name for name, kind in kinds.items() if kind == "number" or kind in TIMES]
    y = next((name for name in usable if stem(name) in _RESPONSES), None)
    others = [name for name in usable if name != y]
    others.sort(key=lambda name: (stem(name) != "x", kinds[name] not in TIMES))
    if y is not None:
        return next(iter(others), None), y
    if len(others) < 2:
        return None, next(iter(others), None)
    return others[0], min(others[1:], key=lambda name: kinds[name] in TIMES)


def certain_axes(kinds: Kinds, wanted: Collection[str], used: Collection[str]) -> dict[str, str]:
    """The columns for a model's x, its y or both, if no others could be meant.

    `used` are those that the fit has another use for.
    """
    numbers = [name for name, kind in kinds.items() if kind == "number"]
    free = [
        name for name in kinds if name not in used and (name in numbers or kinds[name] in TIMES)
    ]
    if len(wanted) == 1:
        return dict(zip(wanted, free, strict=True)) if len(free) == 1 else {}
    with_index = [name for name, kind in kinds.items() if kind in ("number", "index")]
    for pair in (numbers, free, with_index):
        if len(pair) == 2:
            x, y = likely_axes({n: kinds[n] if kinds[n] in TIMES else "number" for n in pair})
            return {"x": x or "", "y": y or ""}
    return {}
