"""The numbers of a column, and the decimal mark that they are written with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.expressions import quote_name
from solver.objective import Array
from solver.tables.cells import COMMA, POINT, Cell, is_missing, is_number, read_number
from solver.tables.errors import TableError
from solver.tables.times import time_kind

_SAMPLE = 100
_MARK_NAMES = {POINT: "point", COMMA: "comma"}
# Only a mark before three digits may part either decimals or thousands.
_THREE_DIGITS = re.compile(r"[.,．，]\d{3}\D*$")


@dataclass(frozen=True, slots=True)
class Column:
    """`position` counts from 1, and `rows` has the row of each cell in the file."""

    name: str
    position: int
    cells: Sequence[Cell]
    rows: Sequence[int]

    def refusal(self, index: int, reason: str, field: str = "data") -> TableError:
        row, cell = self.rows[index], str(self.cells[index])
        shown = cell if len(cell) <= 40 else cell[:40] + "…"
        return TableError(
            f"Row {row}, column '{self.name}': '{shown}' {reason}", row, self.position, field
        )


def proven_mark(cells: Sequence[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if isinstance(cell, str) and (POINT in cell or COMMA in cell):
            marks = [mark for mark in _MARK_NAMES if read_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def infer_mark(
    column: Column, table_marks: set[str], delimiter: str | None
) -> tuple[str, list[str]]:
    """The column's decimal mark, and a warning if it decides between 1.234 and 1234 on a hint."""
    own = proven_mark(column.cells)
    texts = ((i, cell) for i, cell in enumerate(column.cells) if isinstance(cell, str))
    doubtful = next(((i, cell) for i, cell in texts if _reads_both_ways(cell)), None)
    if doubtful is None:
        return own or POINT, []
    index, cell = doubtful
    written = POINT if POINT in cell else COMMA
    mark = own or (next(iter(table_marks)) if len(table_marks) == 1 else None)
    if mark == written or (mark is None and written == POINT and delimiter == COMMA):
        return written, []
    if mark is None and _is_customary(column, written, delimiter):
        mark = written
    if mark is None:
        raise column.refusal(
            index,
            f"may be {read_number(cell, POINT):g} or {read_number(cell, COMMA):g}. "
            'Set the table\'s option "decimal" to "." or ",".',
        )
    return mark, [
        f"In the column '{column.name}', '{cell}' was read as {read_number(cell, mark):g}. "
        'If that is wrong, set the table\'s option "decimal".'
    ]


def _reads_both_ways(cell: str) -> bool:
    if not _THREE_DIGITS.search(cell):
        return False
    return all(read_number(cell, mark) is not None for mark in _MARK_NAMES)


def _is_customary(column: Column, written: str, delimiter: str | None) -> bool:
    """Whether every number has three decimals, after the mark that goes with this delimiter."""
    usual = COMMA if delimiter == ";" else POINT
    return written == usual and all(
        written in cell for cell in column.cells if isinstance(cell, str) and is_number(cell)
    )


def read_column(column: Column, mark: str) -> Array:
    """The column's numbers, with NaN for a missing one."""
    values = [read_number(cell, mark) for cell in column.cells]
    for index, value in enumerate(values):
        if value is None and not is_missing(column.cells[index]):
            has_digits = any(map(str.isdigit, "".join(map(str, column.cells[:_SAMPLE]))))
            why = _why_unreadable(column.cells[index], mark) if has_digits else _as_group(column)
            raise column.refusal(index, why)
    return np.array(values, dtype=float)


def _as_group(column: Column) -> str:
    name = quote_name(column.name)
    return (
        f"is not a finite number. If the column names groups, write a[{name}] for a parameter of "
        f'each, or compare it with quoted text, as in {name} == "control".'
    )


def _why_unreadable(cell: Cell, mark: str) -> str:
    if is_number(cell):
        return (
            f"does not fit the decimal {_MARK_NAMES[mark]} that this column is read with. "
            "Write all its numbers with the same decimal mark."
        )
    if time_kind(str(cell)) and not str(cell)[-1].isalpha():
        return "is a date or a time, in a column of other values. Write all its cells alike."
    if time_kind(f"{cell} 2000") == "date" and any(map(str.isdigit, str(cell))):
        return "is a date with no year. Write the year too, as in 2024-12-31."
    return (
        "is not a finite number. Write the number alone, with any unit in the header, "
        "or empty the cell to leave its row out."
    )
