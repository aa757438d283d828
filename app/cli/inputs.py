"""Reading what the user gives: files, formulas and the settings."""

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

STANDARD_INPUT = "-"

# No formula starts like a path, or ends like a file's name, but for `np.pi` and `1.e3`.
_PATH = re.compile(r"^[.~]*[/\\]|\.(?!(?:pi|e|inf|[eEdD]\d+)$)[A-Za-z]\w*$")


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
