"""A table with named columns, which are read only when a fit asks for them."""

import unicodedata
from collections import Counter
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
from solver.tables.roles import TIMES, ColumnKind, column_kind, is_group, likely_axes
from solver.tables.times import TimeError, Times, read_times

_PREVIEW_ROWS = 20
_PREVIEW_WIDTH = 200
_CHECKED_CELLS = 300_000


class Table:
    """Every column answers to its name in `names`, and to column1, column2 and so on."""

    def __init__(self, grid: Grid, hints: Hints, sheet: str | None = None) -> None:
        self._layout = layout = find_layout(grid, hints.header_row)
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
        """The table as it was read, with the columns that have a name or a value."""
        warnings = self.warnings + self._header_doubts(())
        shown = sorted({*self._listed, *self._filled})
        count = max(_PREVIEW_ROWS, _CHECKED_CELLS // max(len(shown), 1))
        columns = [self._preview(i, count, warnings) for i in shown]
        x, y = likely_axes(self.kinds)
        texts = (i for i, column in zip(shown, columns, strict=True) if column["kind"] == "text")
        labels = (
            self._own_name(i) for i in texts if is_group(_cells(self._layout.rows[:count], i))
        )
        return {
            "columns": columns,
            "rows": self.rows,
            "header_row": self._layout.header_number,
            "sheet": self.sheet,
            "suggested": {"x": x, "y": y, "group": next(labels, None)},
            "warnings": warnings,
        }

    def _preview(self, index: int, count: int, warnings: list[str]) -> dict[str, Any]:
        """`count` rows are checked."""
        kind, problem = self._kind(index), None
        cells = _cells(self._layout.rows[:count], index)
        column = Column(self.names[index], index + 1, cells, self._layout.numbers)
        first: list[Any] = [as_label(cell) for cell in cells[:_PREVIEW_ROWS]]
        try:
            if kind in TIMES:
                meaning = self._times(column).meaning
                warnings.append(f"'{column.name}' was read as {meaning}")
            elif kind != "text":
                values = self._numbers(column, warnings)[:_PREVIEW_ROWS]
                first = [None if np.isnan(value) else value for value in values.tolist()]
        except TableError as error:
            problem = error.message
        return {
            "name": column.name,
            "numeric": index in self._layout.numeric,
            "kind": kind,
            "cells": [cell[:_PREVIEW_WIDTH] if isinstance(cell, str) else cell for cell in first],
            "problem": problem,
        }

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
        warnings = self.warnings + self._header_doubts(names)
        values = {}
        for name in names:
            column = self._column(name)
            if name not in labels and self._kind(column.position - 1) in TIMES:
                self._times(column)
                values[name], keep_gaps = _texts(_time_cells(column)), True
            elif name in labels and _holds_labels(column):
                values[name] = self._labels(column, warnings)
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
        listed = ", ".join(f"'{self.names[i]}'" for i in self._listed[:30])
        row = self._layout.header_number
        known = f"Its header, in row {row}, has" if row else "It has no header, so its columns are"
        hint = (
            "Write one of these in backticks, or give it another name in 'columns'. "
            "If the names are in another row, set table.header_row."
        )
        return TableError(f"{where} has no column '{name}'. {known} {listed}. {hint}", row)

    def _header_doubts(self, used: Sequence[str]) -> list[str]:
        """A header with numbers may be a row of data, unless a word of it is used as a name."""
        words = {name for name in self.names if name not in self._places and not is_number(name)}
        has_numbers = any(
            is_number(self.names[i]) for i in self._layout.numeric if i < len(self.names)
        )
        if not has_numbers or words.intersection(used) or self._hints.header_row is not None:
            return []
        return [
            f"Row {self._layout.header_number} was read as the header, though it holds numbers. "
            "If it is a row of data, set table.header_row to 0."
        ]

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

    def _labels(self, column: Column, warnings: list[str]) -> Array:
        tidied = {cell: (label := as_label(cell)) and _same_look(label) for cell in {*column.cells}}
        if self._guessed_encoding and not all(str(cell).isascii() for cell in tidied):
            warnings.append(
                f"The labels of '{column.name}' were read as {self._guessed_encoding}. "
                "If they look wrong, set table.encoding."
            )
        return _texts([tidied[cell] for cell in column.cells])

    def _times(self, column: Column) -> Times:
        try:
            return read_times(_time_cells(column), self._hints.dates)
        except TimeError as error:
            raise column.refusal(error.index, error.reason, error.option or "data") from None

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
        return name if self._name_counts[name] == 1 else self._places[index]

    @cached_property
    def _name_counts(self) -> Counter[str]:
        return Counter(self.names)

    @cached_property
    def _listed(self) -> list[int]:
        """The columns that have a name or numbers."""
        named = (i for i, name in enumerate(self.names) if name != self._places[i])
        return sorted({*named, *(i for i in self._layout.numeric if i < len(self.names))})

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


def _time_cells(column: Column) -> list[str | None]:
    return [None if is_missing(cell) else as_label(cell) for cell in column.cells]


def _texts(cells: list[str | None]) -> Array:
    return np.array([np.nan if cell is None else cell for cell in cells], dtype=TEXT)


def _label(header: Row, index: int) -> str:
    cell = header[index] if index < len(header) else ""
    return _tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"


def _tidy(name: str) -> str:
    """A formula cannot hold a backtick in a name."""
    return _same_look(name).replace("`", "'")


def _same_look(text: str) -> str:
    """One spelling for texts that look the same."""
    visible = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _ends_in_totals(matrix: Array) -> bool:
    last, sums = matrix[:, -1], np.nansum(matrix[:, :-1], axis=1)
    return matrix.shape[1] > 3 and bool(last.all()) and np.allclose(last, sums, 1e-4, 0)
