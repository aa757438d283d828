"""Text whose cells are parted by a comma, a semicolon, a tab or a bar."""

import csv
import io
import re
from collections.abc import Iterator

from solver.tables.cells import COMMA, Grid, is_number
from solver.tables.errors import TableError, too_large
from solver.tables.times import time_kind

# In a tie the first wins: a comma may be a decimal mark, and the others cannot.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 60
_DIGIT = re.compile(r"\d")
_DECLARATION = re.compile(r'\A"?sep=([,;\t|])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)


def read_delimited(text: str, decimal: str | None, max_cells: int) -> Grid | None:
    """The grid of the text, or None if no delimiter parts its numbers."""
    declared = _DECLARATION.match(text)
    if declared:
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _find_delimiter(text, decimal)
    if delimiter is None:
        return None
    if text.count(delimiter) + text.count("\n") > max_cells:
        raise too_large(max_cells)
    rows, numbers = [], []
    for number, cells in _records(text, delimiter):
        if any(cells):
            rows.append(cells)
            numbers.append(number)
    return Grid(_without_padding(rows) if delimiter == "\t" else rows, numbers, delimiter)


def _find_delimiter(text: str, decimal: str | None) -> str | None:
    """The delimiter that leaves most of the text in cells that are numbers."""
    lines = _sample(text)
    scores = {delimiter: _score(lines, delimiter) for delimiter in _DELIMITERS}
    if decimal == COMMA and all(map(is_number, lines[1:])):
        return None
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > (0, 0) else None


def _sample(text: str) -> list[str]:
    """Later lines with digits: the settings above a table may be longer than the table."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if _DIGIT.search(line)]
    lines = [line for line in lines if not line.startswith("# ")]
    lines = lines[max(0, (len(lines) - 4) // 2) :]
    return lines[:: len(lines) // _SAMPLE_LINES + 1]


def _score(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The digits in cells that are numbers, then the lines parted. Zero if few are parted."""
    if delimiter == COMMA:
        with_comma = [line for line in lines if COMMA in line]
        if sum(map(_has_decimal_commas, with_comma)) >= len(with_comma) / 2:
            return 0, 0
    parted = digits = 0
    for line in lines:
        cells = next(csv.reader([line[:5000]], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        if len(cells) > 1:
            parted += 1
            digits += sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))
    if digits == 0 and any(is_number(word) for line in lines for word in line.split()[-1:]):
        return 0, 0
    return (digits, parted) if parted >= min(len(lines) / 2, max(2, len(lines) / 5)) else (0, 0)


def _has_decimal_commas(line: str) -> bool:
    """Whether spaces part the line, and its commas lie inside numbers, as in "0,25  1,5"."""
    words = line.split()
    with_comma = [word for word in words if COMMA in word]
    if len(words) < 2 or not all(is_number(word) and word[-1] != COMMA for word in with_comma):
        return False
    # The spaces of "31 Dec 2024,5" lie inside a date.
    return not any(" " in cell and time_kind(cell) for cell in map(str.strip, line.split(COMMA)))


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the number of the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number, width = 1, 2
    try:
        for cells in reader:
            if reader.line_num > number:
                _check_quotes(cells, delimiter, max(width, len(cells)), number)
            yield number, list(map(str.strip, cells))
            number, width = reader.line_num + 1, len(cells) or width
    except csv.Error:
        raise _open_quote(number, None) from None


def _check_quotes(cells: list[str], delimiter: str, width: int, row: int) -> None:
    """A cell may hold line breaks, but one that holds whole rows began with a stray quote."""
    for column, cell in enumerate(cells, 1):
        later_lines = [line.split(delimiter) for line in cell.split("\n")[1:]]
        parts = [part.strip() for line in later_lines for part in line]
        if cell.count(delimiter) >= width - 1 and any(map(is_number, parts)):
            raise _open_quote(row, column)


def _open_quote(row: int, column: int | None) -> TableError:
    return TableError(
        f'A cell in row {row} begins with a quote (") and runs on over the rows below, or is too '
        "long. Close or remove the quote.",
        row,
        column,
    )


def _without_padding(rows: list[list[str]]) -> list[list[str]]:
    """Drop empty cells where tabs were repeated to line the columns up in an editor."""
    if len({len(row) for row in rows}) == 1 or len({len(row) - row.count("") for row in rows}) > 1:
        return rows
    return [[cell for cell in row if cell] for row in rows]
