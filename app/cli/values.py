"""Reading what follows a flag: numbers, names, lists of them, and pairs of the two."""

import math
import re
from typing import Any

from app.cli.errors import Failure
from solver.blocks import quote_text, unescape

# Infinities are kept as the API spells them, "inf" and "-inf". None is an absent bound.
Value = float | str | None
# A name may also have a vector or a matrix.
Values = list[Value] | dict[str, Any]

_NO_BOUND = {"", "none", "null"}
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_PIECE = re.compile(rf"`[^`]*`|{_QUOTED}|.", re.DOTALL)
_ELEMENT = re.compile(r"(`[^`]*`|\w+)\[(.+)\]", re.DOTALL)
_INDICES = re.compile(r"\d+(\s*,\s*\d+)?")


def parse_values(flag: str, texts: list[str]) -> Values:
    """`a=1,w=[0,0]` as a dict, or `1,-2` as a list. A repeated flag continues the list."""
    items = [item for text in texts for item in _split(text)]
    if not any("=" in item for item in items):
        return [_parse_number(flag, item) for item in items]
    named: dict[str, Any] = {}
    for item in filter(None, items):
        name, equals, value = item.rpartition("=")
        if not equals:
            raise Failure(
                f"{flag}: {item!r} has no name. Name every value, as in a=1.5,b=2, or none. "
                "Decimals take a point, and a vector brackets: w=[1,2]."
            )
        if (name := _variable(name.strip())) in named:
            raise Failure(f"{flag}: {name!r} is given twice.")
        named[name] = _parse_array(flag, value.strip())
    return named


def _variable(name: str) -> str:
    """An element as a result names it. A group needs no quotes unless it looks like an index."""
    if not (element := _ELEMENT.fullmatch(name)):
        return _unquote(name)
    block, subscript = _unquote(element[1]), element[2].strip()
    if _INDICES.fullmatch(subscript):
        return f"{block}[{''.join(subscript.split())}]"
    return f"{block}[{quote_text(_label(subscript))}]"


def _parse_array(flag: str, text: str, axes: int = 2) -> Any:
    if axes and text.startswith("[") and text.endswith("]"):
        return [_parse_array(flag, item, axes - 1) for item in _items(text[1:-1])]
    return _parse_number(flag, text)


def parse_names(text: str) -> list[str]:
    return [_unquote(item) for item in _split(text)]


def parse_pairs(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise Failure(f"{flag}: {text!r} has no name. Write it like {example}.")
        pairs[_unquote(name)] = value.strip()
    return pairs


def parse_columns(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """For each name a constant, a vector, a matrix, or a column of labels or dates."""
    columns: dict[str, Any] = {}
    for name, text in parse_pairs(flag, texts, "t=1,2,3").items():
        items = _split(text)
        if items[0].startswith("["):
            columns[name] = [_parse_array(flag, item, axes=1) for item in items]
        elif any(items) and all(math.isnan(_as_float(item)) for item in items):
            columns[name] = [_label(item) or None for item in items]
        else:
            numbers = [_parse_number(flag, item) for item in items]
            columns[name] = numbers[0] if len(numbers) == 1 else numbers
    return columns


def parse_rows(flag: str, text: str) -> int | list[int]:
    """A count of rows, or with a comma or brackets a list of them."""
    items = [item for item in _split(text) if item]
    if not items or not all(item.isdecimal() and len(item) < 16 for item in items):
        raise Failure(f"{flag}: {text!r} is no count, such as 3, and no list, such as 2,17.")
    return int(text) if text.strip().isdecimal() else list(map(int, items))


def _split(text: str) -> list[str]:
    """Brackets around a pasted list are dropped."""
    text, items = text.strip(), _items(text)
    ends = text[:1] + text[-1:]
    return _items(text[1:-1]) if ends == "()" or (ends == "[]" and len(items) == 1) else items


def _items(text: str) -> list[str]:
    """Split at the commas outside backticks, double quotes and square brackets."""
    items, start, depth = [], 0, 0
    for piece in _PIECE.finditer(text):
        depth += (piece[0] == "[") - (piece[0] == "]")
        if piece[0] == "," and depth <= 0:
            items.append(text[start : piece.start()].strip())
            start = piece.end()
    return [*items, text[start:].strip()]


def _unquote(name: str) -> str:
    return name.strip().strip("`")


def _label(text: str) -> str:
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
    return unescape(text[1:-1]) if is_quoted else text


def _as_float(text: str) -> float:
    try:
        return float(text.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        return math.nan


def _parse_number(flag: str, text: str) -> Value:
    if text.strip().lower() in _NO_BOUND:
        return None
    if math.isnan(number := _as_float(text)):
        raise Failure(f"{flag}: {text!r} is not a number. Write numbers like -1.5,2e-3,inf.")
    return number if math.isfinite(number) else str(number)
