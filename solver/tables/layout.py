"""Parts a grid into its header and its rows of data, without comments, totals and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from solver.tables.cells import ALIGNED, Grid, Row, is_number, is_text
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


def find_layout(grid: Grid) -> Layout:
    kept = [i for i, row in enumerate(grid.rows) if not is_rule(row)]
    if not kept:
        raise TableError("The file is empty. Save a header and rows of numbers in it.")
    rows, numbers = [grid.rows[i] for i in kept], [grid.numbers[i] for i in kept]
    top = find_top(rows[:SAMPLE_ROWS], numbers)
    headers = [_uncommented(rows[i]) for i in top.headers]
    body, left_out = _find_body(rows, top)
    if not body:
        raise TableError("The file has no rows of data below its header.", numbers[0])
    warnings = [
        f"Left out as {reason}: {name_rows([numbers[i] for i in indices])}."
        for reason, indices in left_out.items()
        if indices
    ]
    if not headers:
        warnings.append(
            f"The table has no header: its data begin in row {numbers[body[0]]}, "
            "and its columns are named column1, column2 and so on."
        )
    header_number = numbers[top.headers[0]] if headers else None
    rows, numbers = [rows[i] for i in body], [numbers[i] for i in body]
    width = len((headers or rows)[0])
    warnings += _check_widths(rows, numbers, width, grid.delimiter)
    return Layout(headers, header_number, width, rows, numbers, top.numeric_columns, warnings)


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
    left_out: dict[str, Sequence[int]] = {
        "numbers above the header": top.data_above,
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
                "put quotes around a cell that holds the separator, such as a decimal comma.",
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
