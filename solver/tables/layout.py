"""Parts a grid into its header and its rows of data, without comments, totals and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from solver.tables.cells import ALIGNED, Grid, Row, is_missing, is_number, is_text
from solver.tables.errors import TableError
from solver.tables.header import Top, find_top, is_comment

# The header is looked for, and the kind of each column judged, within this many rows.
SAMPLE_ROWS = 500

_RULE = re.compile(r"```\w*|(?=.*[-=_─]{3})[-=_─:+| ]+")
_TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "somme"}
_TOTALS |= {"suma", "totale", "totaal", "итого", "合計", "合计"}
_STATISTICS = {"mean", "average", "avg", "mittelwert", "moyenne", "median", "count", "min", "max"}
_STATISTICS |= {"minimum", "maximum", "sd", "sem", "std", "stdev", "std dev", "standard deviation"}


@dataclass(frozen=True, slots=True)
class Layout:
    """The first of `headers` gives the names; a user may mean those of a row next to it."""

    headers: list[Row]
    header_number: int | None
    width: int
    rows: list[Row]
    numbers: list[int]
    numeric: set[int]
    warnings: list[str]


def is_rule(row: Row) -> bool:
    """A line drawn under a header, or a Markdown fence."""
    first = row[0]
    if not isinstance(first, str) or first[:1].isalnum():
        return False
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row if cell != "")


def find_layout(grid: Grid, header_row: int | None) -> Layout:
    kept = [i for i, row in enumerate(grid.rows) if not is_rule(row)]
    rows, numbers = [grid.rows[i] for i in kept], [grid.numbers[i] for i in kept]
    if header_row and numbers[:1] != [header_row]:
        raise TableError(
            f"Row {header_row} is empty, or not in the file. Give the number of the row that names "
            "the columns, counted from 1.",
            field="table.header_row",
        )
    if not kept:
        raise TableError("The file is empty. Save a header and rows of numbers in it.")
    top = find_top(rows[:SAMPLE_ROWS], numbers, None if header_row is None else header_row > 0)
    headers = [_uncommented(rows[i]) for i in top.headers]
    body, reasons = _find_body(rows, top)
    if not body:
        raise TableError("The file has no rows of data below its header.", numbers[0])
    left_out = {reason: [numbers[i] for i in indices] for reason, indices in reasons.items()}
    left_out["only dashes"] = _dashes(grid, numbers[body[0]], numbers[body[-1]])
    warnings = [f"Left out as {why}: {name_rows(some)}." for why, some in left_out.items() if some]
    if not headers and header_row is None:
        warnings.append(
            f"The table has no header: its data begin in row {numbers[body[0]]}, "
            "and its columns are named column1, column2 and so on."
        )
    if grid.has_row_names:
        warnings.append(
            "The header has one name too few, so the first column was taken for the rows' names."
        )
    header_number = numbers[top.headers[0]] if headers else None
    beside = rows[top.headers[0] + 1 : top.first_data_row] if headers else []
    rows, numbers = [rows[i] for i in body], [numbers[i] for i in body]
    width = len((headers or rows)[0])
    if beside and (settings := _settings(headers[0], beside[0], rows)):
        width = min(settings)
        listed = ", ".join(list(settings.values())[:10])
        warnings.append(f"Beside the units are settings, which are not columns: {listed}.")
    warnings += _check_widths(rows, numbers, width, grid.delimiter)
    return Layout(headers, header_number, width, rows, numbers, top.numeric_columns, warnings)


def _dashes(grid: Grid, first: int, last: int) -> list[int]:
    """The lines among the data that may be drawn, or may be rows of missing values."""
    inside = (pair for pair in zip(grid.numbers, grid.rows, strict=True) if first < pair[0] < last)
    return [number for number, row in inside if is_rule(row) and all(map(is_missing, row))]


def _settings(header: Row, units: Row, rows: list[Row]) -> dict[int, str]:
    """By column: the numbers in a row of units, to the right of all the data."""
    places = [j for j, cell in enumerate(units[: len(header)]) if is_number(cell)]
    if not places or any(cell != "" for row in rows for cell in row[places[0] :]):
        return {}
    return {j: f"{header[j]} = {units[j]}" for j in places}


def _uncommented(header: Row) -> Row:
    """A header as NumPy and gnuplot write it, without its "#"."""
    return [str(header[0]).lstrip("# "), *header[1:]] if is_comment(header) else header


def _find_body(rows: list[Row], top: Top) -> tuple[list[int], dict[str, Sequence[int]]]:
    """The rows of data, and the rows left out for each reason."""
    start, end = top.first_data_row, len(rows)
    labels = [_first_text(row) for row in rows]
    counts = Counter(labels[start:])
    # A word such as "min" that labels several rows is a category or a unit.
    summaries = {word for word in _STATISTICS | _TOTALS if counts[word] == 1}
    while top.numeric_columns and end > start + 1:
        if labels[end - 1] not in summaries and not _is_note(rows[end - 1]):
            break
        end -= 1
    inside = range(start, end)
    comments = _unless_all([i for i in inside if is_comment(rows[i])], inside)
    totals = _unless_all([i for i in inside if labels[i] in _TOTALS], inside)
    below_header = range(min(top.headers, default=start), start)
    left_out: dict[str, Sequence[int]] = {
        "numbers above the header" if top.headers else "numbers above the table": top.data_above,
        "having no values": [i for i in below_header if all(map(is_missing, rows[i]))],
        "a comment": comments,
        "a total or a note": [*totals, *range(end, len(rows))],
    }
    return sorted(set(inside).difference(comments, totals)), left_out


def _first_text(row: Row) -> str:
    first = row[0] or next((cell for cell in row if cell != ""), "")
    return first.casefold().rstrip(":.") if isinstance(first, str) else ""


def _unless_all(marked: list[int], rows: range) -> list[int]:
    """A mark on every row is a part of the data, as the "#" of the label "#12" is."""
    return marked if len(marked) < len(rows) else []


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
                "put quotes around a cell that holds the separator, such as a decimal comma. "
                "If it is no row of data, set table.header_row or table.skip_rows.",
                number,
                min(len(row), width) + 1,
            )
        if len(row) < width:
            short.append(number)
    if not short:
        return []
    return [f"Cells are missing in {name_rows(short)}, and are taken to be the last ones."]


def name_rows(numbers: Sequence[int]) -> str:
    """As in "1 row (row 4)" or "7 rows (rows 4, 9, 10, 12, 15, …)"."""
    if len(numbers) == 1:
        return f"1 row (row {numbers[0]})"
    listed = ", ".join(map(str, numbers[:5])) + (", …" if len(numbers) > 5 else "")
    return f"{len(numbers)} rows (rows {listed})"
