"""Text whose cells are parted by spaces, lined up or not."""

import re
from dataclasses import dataclass

from solver.tables.cells import ALIGNED, Grid, is_number, is_text
from solver.tables.errors import too_large
from solver.tables.header import main_block
from solver.tables.layout import SAMPLE_ROWS, is_rule

_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
# A unit in brackets belongs to the name before it.
_LABEL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^)\]]{0,40}[)\]])?)')
_GAP = re.compile(r"\t[ \t]*| [ \t]+")
_MISSING = re.compile(r"(?<!\S)(?:NA|N/A|NaN|nan|\*+)(?!\S)")
_DATE_AND_CLOCK = re.compile(r"(?<![^ \t])(\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M\b)?)")
_SAME_DIGIT = str.maketrans("123456789", "0" * 9)


@dataclass(slots=True)
class _Span:
    """Character positions that hold a column, or a part of one."""

    start: int
    end: int
    has_label: bool
    has_data: bool


def read_aligned(text: str, header_row: int | None, max_cells: int) -> Grid:
    if len(text.split(maxsplit=max_cells)) > max_cells:
        raise too_large(max_cells)
    filled = {n: line.rstrip() for n, line in enumerate(text.split("\n"), 1) if line.strip()}
    rules = {n: line for n, line in filled.items() if is_rule([line.strip()])}
    numbers = [number for number in filled if number not in rules]
    lines = [filled[number] for number in numbers]
    first, last = _data_lines(lines)
    if header_row is not None:
        first = min(header_row, 1, len(lines))
    header = lines[first - 1] if first else ""
    inside = [i for i in range(first, last) if not lines[i].startswith("# ")]
    labels, body = _cut(re.sub(r"^#", " ", header), [lines[i] for i in inside], max_cells)
    if header.startswith("#") and labels:
        labels[0] = f"# {labels[0]}"
    rows = {i: _labels(lines[i], len(labels)) for i in range(first - 1) if lines[i][0] != "#"}
    rows |= {first - 1: labels, **dict(zip(inside, body, strict=True))}
    cells = {numbers[i]: rows.get(i) or [line.strip()] for i, line in enumerate(lines)}
    # Dashes may also stand for missing values.
    cells |= {n: line.split() for n, line in rules.items() if is_rule(line.split())}
    return Grid([cells[number] for number in sorted(cells)], sorted(cells), ALIGNED)


def _data_lines(lines: list[str]) -> tuple[int, int]:
    """Where the lines of data begin and end."""
    sample = lines[:SAMPLE_ROWS]
    # A row whose values are all missing does not end the data.
    block = main_block([_count_numbers(line) or len(_MISSING.findall(line)) for line in sample])
    if not block:
        return min(1, len(lines)), len(lines)
    first, last = block[0], len(lines)
    while last > first + 1 and _is_prose(lines[last - 1], lines[first]):
        last -= 1
    return first, last


def _count_numbers(line: str) -> int:
    """The numbers that stand alone in the line, as the 1 of "Signal 1   Signal 2" does not."""
    if line.startswith("# "):
        return 0
    phrases = [_words(phrase) for phrase in _GAP.split(line.strip())]
    if len(phrases) == 1:
        return sum(map(is_number, phrases[0]))
    return sum(len(words) for words in phrases if all(map(is_number, words)))


def _is_prose(line: str, data_line: str) -> bool:
    def texts(line: str) -> int:
        return sum(map(is_text, _words(line)))

    count = _count_numbers(line)
    if count == 0 or _GAP.search(line.strip()):
        return count == 0 and not _MISSING.search(line)
    unlike = len(_words(line)) != len(_words(data_line)) and texts(line) > texts(data_line) + 1
    return unlike and count < _count_numbers(data_line)


def _cut(header: str, lines: list[str], max_cells: int) -> tuple[list[str], list[list[str]]]:
    """Cut by position where the columns line up, for then a cell may be empty or hold spaces."""
    words = [_words(line) for line in lines]
    width = max(map(len, words), default=0)
    labels = _labels(header, width)
    matched = all(len(row) == len(labels) for row in words)
    if not header or (matched and (_is_plain(words) or not _GAP.search(header.strip()))):
        return labels, words
    if header.startswith('"') and all(len(row) == len(labels) + 1 for row in words):
        return labels, words  # R leaves its row names without a header
    spans = _spans(header.expandtabs(), lines)
    if len(spans) * len(lines) > max_cells:
        raise too_large(max_cells)
    cells = [_slices(line, spans) for line in lines[:SAMPLE_ROWS]]
    if not _lines_up(spans, cells, words):
        stamped = [_words(_DATE_AND_CLOCK.sub(r'"\1"', line)) for line in lines]
        return labels, stamped if all(len(row) == len(labels) for row in stamped) else words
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
