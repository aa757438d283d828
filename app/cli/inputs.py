"""Reading what the user gives: files, formulas, lists of numbers and names, and the settings."""

import math
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.cli.errors import Failure, tell
from app.settings import Settings
from app.submissions.documents import decode_json, decode_text
from solver.requests.schemas import Fields

# Infinities are kept as the API spells them, "inf" and "-inf". None is an absent bound.
Value = float | str | None
Values = list[Value] | dict[str, Value]

STANDARD_INPUT = "-"

# No formula starts like a path, or ends like a file's name, but for `np.pi` and `1.e3`.
_PATH = re.compile(r"^[.~]*[/\\]|\.(?!(?:pi|e|inf|[eEdD]\d+)$)[A-Za-z]\w*$")
_NO_BOUND = {"", "none", "null"}
_ITEM = re.compile(r"(?:^|(?<=,))(?:`[^`]*`|[^,])*")


@dataclass(frozen=True)
class Source:
    """The text of a problem or a fit: JSON, or a bare formula."""

    text: str
    is_json: bool

    def fields(self, text_field: str) -> Fields:
        if self.is_json:
            return decode_json(self.text.encode(errors="surrogateescape"))
        return {text_field: self.text} if self.text else {}


def read_source(argument: str | None) -> Source:
    if argument is None or not _names_a_file(argument):
        return Source(argument or "", is_json=_is_json(argument or ""))
    warnings: list[str] = []
    text = decode_text(read_file(argument), warnings).lstrip("\ufeff")
    for warning in warnings:
        tell(f"warning: {warning}")
    if not text.strip():
        raise Failure(f"{file_name(argument)} is empty.")
    return Source(text, is_json=_is_json(text) or argument.lower().endswith(".json"))


def file_name(argument: str) -> str:
    return "standard input" if argument == STANDARD_INPUT else argument


def read_file(argument: str) -> bytes:
    try:
        return (
            sys.stdin.buffer.read() if argument == STANDARD_INPUT else Path(argument).read_bytes()
        )
    except OSError as error:
        raise Failure(f"Cannot read {argument}: {error.strerror}.") from None


def _names_a_file(argument: str) -> bool:
    exists = os.path.exists(argument) and not os.path.isdir(argument)
    return argument == STANDARD_INPUT or exists or bool(_PATH.search(argument))


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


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


def read_settings(**flags: Any) -> Settings:
    """A flag that is None was not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        raise Failure(
            "\n".join(_describe_setting(fault, given) for fault in error.errors())
        ) from None


def _describe_setting(fault: ErrorDetails, flags: dict[str, Any]) -> str:
    """Name the setting as the user gave it. Its value is left out: it may be a secret."""
    message = fault["msg"].removeprefix("Value error, ")
    if not fault["loc"]:
        return message
    name = str(fault["loc"][0])
    origin = f"--{name.replace('_', '-')}" if name in flags else f"BOXNEWTON_{name.upper()}"
    return f"{origin}: {message}"
