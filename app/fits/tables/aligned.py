"""Text whose cells are parted by spaces, lined up or not."""

import re
from dataclasses import dataclass
from itertools import groupby

from app.fits.tables.cells import is_number
from app.fits.tables.errors import too_large
from app.fits.tables.grid import ALIGNED, Grid
from app.fits.tables.layout import SAMPLE_ROWS, is_rule

_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
# A unit in brackets belongs to the name before it.
_LABEL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^)\]]{0,40}[)\]])?)')
_GAP = re.compile(r"\t[ \t]*| [ \t]+")
_SAME_DIGIT = str.maketrans("123456789", "0" * 9)


@dataclass(slots=True)
class _Span:
    """Character positions that hold a column, or a part of one."""

    start: int
    end: int
    has_label: bool
    has_data: bool


def read_aligned(text: str, max_cells: int) -> Grid:
    if text.count("\n") > max_cells or len(text.split(maxsplit=max_cells)) > max_cells:
        raise too_large(max_cells)
    numbered = [
        (number, line.rstrip())
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not is_rule([line.strip()])
    ]
    lines = [line for _, line in numbered]
    first, last = _data_lines(lines)
    header = re.sub(r"^#", " ", lines[first - 1]) if first else ""
    labels, body = _cut(header, lines[first:last])
    if len(body) * len(labels) > max_cells:
        raise too_large(max_cells)
    above = [_labels(line, len(labels)) for line in lines[: max(first - 1, 0)]]
    below = [[line.strip()] for line in lines[last:]]
    rows = [*above, *([labels] if first else []), *body, *below]
    return Grid(rows, [number for number, _ in numbered], ALIGNED)


def _data_lines(lines: list[str]) -> tuple[int, int]:
    """Where the longest run of lines with numbers begins, and where the last such line ends."""
    runs = [
        list(run)
        for numeric, run in groupby(range(len(lines))[:SAMPLE_ROWS], lambda i: _is_data(lines[i]))
        if numeric
    ]
    if not runs:
        return min(1, len(lines)), len(lines)
    last = next(i for i in reversed(range(len(lines))) if _is_data(lines[i]))
    return max(reversed(runs), key=len)[0], last + 1


def _is_data(line: str) -> bool:
    """Whether a number stands alone in the line, as the 1 of "Signal 1   Signal 2" does not."""
    phrases = _GAP.split(line.strip())
    if line.startswith("#"):
        return False
    if len(phrases) == 1:
        return any(map(is_number, _words(line)))
    return any(all(map(is_number, _words(phrase))) for phrase in phrases)


def _cut(header: str, lines: list[str]) -> tuple[list[str], list[list[str]]]:
    """Cut by position where the columns line up, for then a cell may be empty or hold spaces."""
    words = [_words(line) for line in lines]
    width = max(map(len, words), default=0)
    labels = _labels(header, width)
    if not header or (all(len(row) == len(labels) for row in words) and _is_plain(words)):
        return labels, words
    spans = _spans(header.expandtabs(), lines)
    cells = [_slices(line, spans) for line in lines[:SAMPLE_ROWS]]
    if not _lines_up(spans, cells, words):
        return labels, words
    return _slices(header, spans), [_slices(line, spans) for line in lines]


def _is_plain(words: list[list[str]]) -> bool:
    return all(is_number(word) for row in words[:SAMPLE_ROWS] for word in row)


def _lines_up(spans: list[_Span], cells: list[list[str]], words: list[list[str]]) -> bool:
    """Whether each name stands over its cells, and no cell has swallowed its neighbour."""
    stray_label = any(not span.has_data for span in spans)
    stray_data = any(not span.has_label for span in spans[1:] or spans)
    for row, row_words in zip(cells, words, strict=False):
        parts = [_words(cell) for cell in row]
        if any(len(part) > 1 and all(map(is_number, part)) for part in parts):
            return False
        if any(map(is_number, row_words)) and not any(map(is_number, row)):
            return False
    return not stray_data and not (stray_label and not spans[0].has_label)


def _spans(header: str, lines: list[str]) -> list[_Span]:
    """The stretches between the positions that are blank in every line."""
    shapes = {line.expandtabs().translate(_SAME_DIGIT) for line in lines}
    pieces = {word.span() for shape in shapes for word in _WORD.finditer(shape)}
    parts = [_Span(*piece, False, True) for piece in pieces]
    parts += [_Span(*word.span(), True, False) for word in _LABEL.finditer(header)]
    overlapping = _joined(sorted(parts, key=lambda span: span.start), across_spaces=False)
    return _joined(overlapping, across_spaces=True)


def _joined(parts: list[_Span], across_spaces: bool) -> list[_Span]:
    """Join parts that touch. One space may lie inside a name or a cell: "Run time", "31 Jan"."""
    spans = parts[:1]
    for part in parts[1:]:
        span = spans[-1]
        complete = span.has_label and span.has_data and part.has_label and part.has_data
        if part.start <= span.end + (across_spaces and not complete):
            span.end = max(span.end, part.end)
            span.has_label |= part.has_label
            span.has_data |= part.has_data
        else:
            spans.append(part)
    return spans


def _slices(line: str, spans: list[_Span]) -> list[str]:
    line = line.expandtabs()
    return [line[span.start : span.end].strip().strip('"') for span in spans]


def _words(line: str, pattern: re.Pattern[str] = _WORD) -> list[str]:
    return [quoted or bare for quoted, bare in pattern.findall(line)]


def _labels(line: str, width: int) -> list[str]:
    """The names in a line, parted so that there are `width` of them if that can be done."""
    phrases = [phrase.strip('"') for phrase in _GAP.split(line.strip())]
    return phrases if len(phrases) == width else _words(line, _LABEL)
