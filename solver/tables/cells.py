"""A file's grid of cells, and what one holds: a number, a mark for a missing value, or text."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

# Only a workbook stores numbers. Text has no space around it.
Cell: TypeAlias = str | float
Row: TypeAlias = Sequence[Cell]
ALIGNED = " "


@dataclass(frozen=True, slots=True)
class Grid:
    """The rows that are not empty, and the number that each has in the file."""

    rows: Sequence[Row]
    numbers: Sequence[int]
    # None for a workbook, and ALIGNED for columns parted by spaces.
    delimiter: str | None = None
    # The code page, where it had to be guessed.
    guessed_encoding: str | None = None
    # Whether the header's names were moved one column to the right, on a guess.
    has_row_names: bool = False


POINT, COMMA = ".", ","

_MISSING = {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "<na>"}
_MISSING |= {"null", "none", "missing", "#nv", "nat"}
# Among labels, "none" or "-" may name a group.
_NO_LABEL = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "null", "NULL"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|[^\W\d][\w/]*[!?])")
# What instruments and people write where they have no number.
PLACEHOLDER = (
    r"\*+|#{2,}|\?{2,}|[<>≤≥] ?-?[\d.,]+|[-+]?(?:inf|Inf|INF|Infinity|∞)|[nN]\.[dD]\.|<LO[DQ]"
)
_SIGNS = str.maketrans("−–’Dd", "--'ee")


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}([{thousands} '])\d{{3}}(?:\1\d{{3}})*"
        # Lakhs and crores.
        rf"|[1-9]\d?(?:{re.escape(thousands)}\d\d)+{re.escape(thousands)}\d{{3}}"
    )
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped})(?:[{mark}]\d*)?)(?: ?%)?", re.ASCII)


_NUMBER = {POINT: _number_pattern(POINT, COMMA), COMMA: _number_pattern(COMMA, POINT)}
_PLAIN = {mark: re.compile(rf"-?\d{{1,99}}(?:[{mark}]\d*)?(?:[eE][+-]?\d\d?)?") for mark in _NUMBER}
_TO_PYTHON = {POINT: str.maketrans("", "", ", '%"), COMMA: str.maketrans(",", ".", ". '%")}
# Other compatibility forms would change a value: 10² is not 102.
_SAME_MEANING = ("<wide>", "<noBreak>", "<compat> 0020")


def read_number(cell: Cell, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is no finite number."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    # Nearly every cell is plain, and needs none of the work below.
    if _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(mark, POINT))
    text = (cell if cell.isascii() else _plain(cell)).translate(_SIGNS)
    if not _NUMBER[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PYTHON[mark]))
    if text.endswith("%"):
        value /= 100
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return read_number(cell, POINT) is not None or read_number(cell, COMMA) is not None


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isnan(cell)
    text = cell.casefold()
    return text in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(text))


def as_label(cell: Cell) -> str | None:
    text = cell if isinstance(cell, str) else f"{cell:.15g}"
    return None if text in _NO_LABEL else text


def is_text(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _plain(text: str) -> str:
    """Full-width digits and special spaces as ASCII, and invisible characters dropped."""
    return "".join(
        unicodedata.normalize("NFKC", character)
        if unicodedata.decomposition(character).startswith(_SAME_MEANING)
        else character
        for character in text
        if unicodedata.category(character) != "Cf"
    )
