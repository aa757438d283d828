"""The sheets of an xlsx workbook, as grids."""

import io
from datetime import timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from solver.tables.cells import Cell, Grid
from solver.tables.errors import TableError
from solver.tables.expansion import check_expansion, damaged
from solver.tables.impossible_dates import without_impossible_dates


def read_sheets(content: bytes, sheet: str | int | None, max_cells: int) -> dict[str, Grid]:
    """The sheet with that name or number, or else every visible one."""
    check_expansion(content, max_cells)
    content = without_impossible_dates(content)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            return {name: _grid(workbook, name) for name in _sheet_names(workbook, sheet)}
    except (CalamineError, OverflowError, ValueError) as error:
        raise (error if isinstance(error, TableError) else damaged()) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which cannot be imported
            raise
        raise damaged() from None


def _sheet_names(workbook: CalamineWorkbook, wanted: str | int | None) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    known = {str(number): sheet.name for number, sheet in enumerate(sheets, 1)}
    known |= {sheet.name.strip().casefold(): sheet.name for sheet in sheets}
    name = known.get(str(wanted).strip().casefold())
    if name is None:
        listed = ", ".join(f"'{sheet.name}'" for sheet in sheets)
        raise TableError(
            f"The workbook has no sheet '{wanted}'. Its sheets are {listed}.", field="table.sheet"
        )
    return [name]


def _grid(workbook: CalamineWorkbook, name: str) -> Grid:
    rows, numbers = [], []
    sheet = workbook.get_sheet_by_name(name)
    for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
        if values.count("") == len(values):
            continue
        cells = [value if type(value) is float else _cell(value) for value in values]
        if cells.count("") < len(cells):
            rows.append(cells)
            numbers.append(number)
    return Grid(rows, numbers)


def _cell(value: object) -> Cell:
    """Dates, times and truth values become text: their number is not what the user sees."""
    if type(value) is int:
        return float(value)
    if isinstance(value, timedelta):
        sign, value = ("-", -value) if value < timedelta() else ("", value)
        minutes, seconds = divmod(value // timedelta(seconds=1), 60)
        fraction = f".{value.microseconds:06}".rstrip("0").rstrip(".")
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"
    return str(value).strip()
