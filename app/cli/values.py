"""Reading the numbers and names that flags hold."""

import math
import re

from app.cli.failure import Failure

# Infinities are kept as the API spells them, "inf" and "-inf". None is an absent bound.
Value = float | str | None
Values = list[Value] | dict[str, Value]

_NO_BOUND = {"", "none", "null"}
_ITEM = re.compile(r"(?:^|(?<=,))(?:`[^`]*`|[^,])*")


def parse_values(flag: str, texts: list[str]) -> Values:
    """`a=1,b=-2` as a dict, or `1,-2` as a list. A repeated flag continues the list."""
    items = [item for text in texts for item in _split(text)]
    if not any("=" in item for item in items):
        return [_parse_number(flag, item) for item in items]
    named: dict[str, Value] = {}
    for item in filter(None, items):
        name, equals, number = item.rpartition("=")
        if not equals:
            raise Failure(
                f"{flag}: {item!r} has no name. Name every value, as in a=1.5,b=2, or none. "
                "Decimals take a point."
            )
        if (name := _unquote(name)) in named:
            raise Failure(f"{flag}: {name!r} is given twice.")
        named[name] = _parse_number(flag, number)
    return named


def parse_names(text: str) -> list[str]:
    return [_unquote(item) for item in _split(text)]


def parse_pairs(flag: str, texts: list[str], example: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise Failure(f"{flag}: {text!r} has no name. Write it like {example}.")
        pairs[_unquote(name)] = value.strip()
    return pairs


def parse_data(texts: list[str]) -> dict[str, Value | list[Value]]:
    data: dict[str, Value | list[Value]] = {}
    for name, text in parse_pairs("--data", texts, "t=1,2,3").items():
        numbers = [_parse_number("--data", item) for item in _split(text)]
        data[name] = numbers[0] if len(numbers) == 1 else numbers
    return data


def _split(text: str) -> list[str]:
    """Split at the commas outside backticks. Brackets around a pasted list are dropped."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return [item.strip() for item in _ITEM.findall(text)]


def _unquote(name: str) -> str:
    return name.strip().strip("`")


def _parse_number(flag: str, text: str) -> Value:
    if text.strip().lower() in _NO_BOUND:
        return None
    try:
        number = float(text.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise Failure(f"{flag}: {text!r} is not a number. Write numbers like -1.5,2e-3,inf.")
    return number if math.isfinite(number) else str(number)
