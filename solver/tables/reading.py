"""Tells what kind of file a table is in, and reads it."""

from dataclasses import replace
from typing import Any

from solver.tables.aligned import read_aligned
from solver.tables.cells import COMMA, POINT, Grid
from solver.tables.decoding import decode
from solver.tables.delimited import read_delimited
from solver.tables.errors import TableError, too_large
from solver.tables.header import with_row_names
from solver.tables.hints import Hints
from solver.tables.passing import wanted_cells, wanted_text
from solver.tables.table import Table
from solver.tables.workbook import read_sheets

_ZIP = b"PK\x03\x04"
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or a workbook with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
}


def read_table(content: bytes, filename: str | None, *, max_cells: int, **options: Any) -> Table:
    """The content decides the format, since exports are often misnamed. See `Hints`."""
    hints = Hints(**options)
    if hints.decimal not in (None, POINT, COMMA):
        raise TableError('The decimal mark must be "." or ",".', field="table.decimal")
    for signature, kind in _UNREAD_FORMATS.items():
        if content.startswith(signature):
            raise TableError(f"{filename or 'The file'} is {kind}. Save it as plain xlsx or CSV.")
    if content.startswith(_ZIP):
        return _choose_sheet(read_sheets(content, hints.sheet, max_cells), hints)
    text, guessed = decode(content, hints.encoding)
    if text.count("\n") > max_cells:
        raise too_large(max_cells)
    text = wanted_text(text, hints)
    grid = read_delimited(text, hints.decimal, max_cells)
    grid = grid or read_aligned(text, hints.header_row, max_cells)
    if hints.header_row != 0:
        grid = with_row_names(grid, is_quoted=text.rstrip().rpartition("\n")[2].startswith('"'))
    return Table(replace(grid, guessed_encoding=guessed), hints)


def _choose_sheet(grids: dict[str, Grid], hints: Hints) -> Table:
    """The sheet with the most numbers, unless another could as well be meant."""
    tables, refusals = [], []
    for name, grid in grids.items():
        try:
            tables.append(Table(wanted_cells(grid, hints), hints, name))
        except TableError as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0] if refusals else TableError("The workbook has no visible sheet of cells.")
    chosen = max(tables, key=lambda table: table.rows * len(table.numeric_names))
    others = [table for table in tables if table is not chosen and table.numeric_names]
    for other in others:
        if len(set(other.numeric_names) & set(chosen.numeric_names)) > 1:
            raise TableError(
                f"The sheets '{chosen.sheet}' and '{other.sheet}' have the same columns. "
                'Name one in the table\'s option "sheet".',
                field="table.sheet",
            )
    if others:
        chosen.warnings.append(
            f"The sheet '{chosen.sheet}' was read, as the largest. "
            'For another, set the table\'s option "sheet".'
        )
    return chosen
