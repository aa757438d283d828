"""A table with named columns, which are read only when a fit asks for them."""

import unicodedata
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from solver.expressions.base.text import TEXT, is_text
from solver.objective import Array
from solver.tables.cells import Cell, Grid, Row, as_label, is_missing, is_number
from solver.tables.decoding import other_readings
from solver.tables.errors import TableError
from solver.tables.hints import Hints
from solver.tables.layout import SAMPLE_ROWS, find_layout, name_rows
from solver.tables.numbers import Column, infer_mark, proven_mark, read_column
from solver.tables.roles import TIMES, ColumnKind, column_kind
from solver.tables.times import TimeError, read_times


class Table:
    """Every column answers to its name in `names`, and to column1, column2 and so on."""

    def __init__(self, grid: Grid, hints: Hints, sheet: str | None = None) -> None:
        self._layout = layout = find_layout(grid)
        self._delimiter = grid.delimiter
        self._guessed_encoding = grid.guessed_encoding
        self._hints = hints
        self._places = [f"column{i + 1}" for i in range(layout.width)]
        self._header = layout.headers[0] if layout.headers else []
        self.sheet = sheet
        self.warnings = list(layout.warnings)
        self.rows = len(layout.rows)
        self.names = [_label(self._header, i) or place for i, place in enumerate(self._places)]
        self.numeric_names = [name for i, name in enumerate(self.names) if i in layout.numeric]

    def describe(self) -> dict[str, Any]:
        """The columns that have a name or numbers, and the count of rows."""
        columns = [
            {"name": name, "numeric": i in self._layout.numeric}
            for i, name in enumerate(self.names)
            if i in self._layout.numeric or name != self._places[i]
        ]
        return {"columns": columns, "rows": self.rows}

    def has(self, name: str) -> bool:
        return _tidy(name) in self.names or name in self._places

    def similar(self, name: str) -> str | None:
        """The one column so named but for letter case, in another header row or code page."""
        found = [i for i, spellings in enumerate(self._spellings) if _folded(name) in spellings]
        return self.names[found[0]] if len(found) == 1 else None

    def read(
        self, names: Sequence[str], labels: Collection[str] = (), keep_gaps: bool = False
    ) -> tuple[dict[str, Array], list[str]]:
        """The named columns, as numbers or as text. Dates and times are checked, and stay text.

        `labels` may hold any text. A row in which a column is empty is left out here, unless
        `keep_gaps` or a column of times, whose origin and order it may show, leaves it to the fit.
        """
        warnings = list(self.warnings)
        values = {}
        for name in names:
            column = self._column(name)
            kind = self._kind(column.position - 1)
            if name not in labels and kind in TIMES:
                values[name], keep_gaps = self._times(column), True
            elif _holds_labels(column) if name in labels else kind == "text" and _is_wordy(column):
                values[name] = _texts([as_label(cell) for cell in column.cells])
            else:
                values[name] = self._numbers(column, warnings)
            if np.isnan(values[name]).all():
                raise TableError(
                    f"The column '{name}' has no numbers. If its cells are formulas, open the file "
                    "in a spreadsheet and save it again, which stores their values.",
                    column.rows[0],
                    column.position,
                )
        if keep_gaps or not values:
            return values, warnings
        return self._complete_rows(values, warnings)

    def no_column(self, name: str) -> TableError:
        where = f"The sheet '{self.sheet}'" if self.sheet else "The table"
        listed = ", ".join(f"'{column['name']}'" for column in self.describe()["columns"][:30])
        row = self._layout.header_number
        known = f"Its header, in row {row}, has" if row else "It has no header, so its columns are"
        hint = "Write one of these in backticks, or give it another name in 'columns'."
        return TableError(f"{where} has no column '{name}'. {known} {listed}. {hint}", row)

    def _column(self, name: str) -> Column:
        found = [i for i, own in enumerate(self.names) if own == _tidy(name)]
        found = found or [i for i, place in enumerate(self._places) if place == name]
        if not found:
            raise self.no_column(name)
        if len(found) > 1:
            first, second = (self._places[i] for i in found[:2])
            raise TableError(
                f"Two columns are named '{name}'. Rename one, or write {first} or {second}.",
                column=found[1] + 1,
            )
        cells = _cells(self._layout.rows, found[0])
        return Column(name, found[0] + 1, cells, self._layout.numbers)

    def _numbers(self, column: Column, warnings: list[str]) -> Array:
        mark = self._hints.decimal
        if mark is None:
            mark, doubts = infer_mark(column, self._proven_marks, self._delimiter)
            warnings += doubts
        return read_column(column, mark)

    def _times(self, column: Column) -> Array:
        cells = [None if is_missing(cell) else as_label(cell) for cell in column.cells]
        try:
            read_times(cells, self._hints.dates)
        except TimeError as error:
            raise column.refusal(error.index, error.reason, error.option or "data") from None
        return _texts(cells)

    def _complete_rows(
        self, values: dict[str, Array], warnings: list[str]
    ) -> tuple[dict[str, Array], list[str]]:
        numbers = np.array(self._layout.numbers)
        empty = np.any([np.isnan(column) for column in values.values()], axis=0)
        if empty.all():
            raise TableError(f"No row has a number in each of the columns {', '.join(values)}.")
        if empty.any():
            left_out = name_rows(numbers[empty].tolist())
            warnings.append(f"Left out for an empty cell in a used column: {left_out}.")
        numeric = [column for column in values.values() if not is_text(column)]
        if numeric and not empty[-1] and _ends_in_totals(np.array(numeric)):
            warnings.append(
                f"Row {numbers[-1]} is the sum of the rows above it, and was fitted with them. "
                "If it is a row of totals, delete it or write Total in its first cell."
            )
        return {name: column[~empty] for name, column in values.items()}, warnings

    @property
    def kinds(self) -> dict[str, ColumnKind]:
        """Of the columns that are not empty. Two with one name go by their places."""
        return {self._own_name(i): self._kind(i) for i in self._filled}

    def _own_name(self, index: int) -> str:
        name = self.names[index]
        return name if self.names.count(name) == 1 else self._places[index]

    @cached_property
    def _filled(self) -> list[int]:
        sample = self._layout.rows[:SAMPLE_ROWS]
        return [i for i in range(self._layout.width) if not all(map(is_missing, _cells(sample, i)))]

    def _kind(self, index: int) -> ColumnKind:
        cells = _cells(self._layout.rows[:SAMPLE_ROWS], index)
        return column_kind(_label(self._header, index) if self._header else None, cells)

    @cached_property
    def _proven_marks(self) -> set[str]:
        sample = self._layout.rows[:SAMPLE_ROWS]
        return {mark for i in self._layout.numeric if (mark := proven_mark(_cells(sample, i)))}

    @cached_property
    def _spellings(self) -> list[set[str]]:
        spellings = []
        for i, name in enumerate(self.names):
            names = [name, *(_label(row, i) for row in self._layout.headers)]
            if self._guessed_encoding and not name.isascii():
                names += other_readings(str(self._header[i]), self._guessed_encoding)
            spellings.append(set(map(_folded, names)))
        return spellings


def _cells(rows: Sequence[Row], index: int) -> list[Cell]:
    return [row[index] if index < len(row) else "" for row in rows]


def _holds_labels(column: Column) -> bool:
    cells = column.cells
    return not any(map(is_number, cells)) or not all(is_number(c) or is_missing(c) for c in cells)


def _is_wordy(column: Column) -> bool:
    """Text with digits, such as "12 mV", is more likely a number that needs mending."""
    return not any(map(str.isdigit, "".join(map(str, column.cells))))


def _texts(cells: list[str | None]) -> Array:
    return np.array([np.nan if cell is None else cell for cell in cells], dtype=TEXT)


def _label(header: Row, index: int) -> str:
    cell = header[index] if index < len(header) else ""
    return _tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"


def _tidy(name: str) -> str:
    """One spelling for names that look the same. A formula cannot hold a backtick in a name."""
    visible = "".join(c for c in name if unicodedata.category(c) != "Cf").replace("`", "'")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _ends_in_totals(matrix: Array) -> bool:
    last, sums = matrix[:, -1], np.nansum(matrix[:, :-1], axis=1)
    return matrix.shape[1] > 3 and bool(last.all()) and np.allclose(last, sums, 1e-4, 0)
