"""Read JSON as people and their tools really write it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import orjson
import pydantic_core

from solver.requests.errors import Refusal

_EXAMPLE = '{"objective": "(x[0] - 1)^2", "x0": [0]}'
_MARKDOWN_FENCE = re.compile(r"```(?:json)?(.*)```", re.DOTALL | re.IGNORECASE)
_CODE_PAGE_WARNING = (
    "The request is not UTF-8 and was read as Windows-1252. "
    "If a name or label looks wrong, save it as UTF-8."
)


class Document(NamedTuple):
    fields: dict[str, Any]
    clean: bytes  # the same object as strict JSON in UTF-8
    warnings: list[str]


def decode_json(body: bytes) -> dict[str, Any]:
    return read_document(body).fields


def read_document(body: bytes) -> Document:
    warnings: list[str] = []
    try:
        fields = orjson.loads(body)
    except orjson.JSONDecodeError:
        with blaming_encoding(warnings):
            fields, body = _read_text(decode_text(body, warnings))
    if not isinstance(fields, dict):
        raise Refusal.of("body", f"Send one JSON object, such as {_EXAMPLE}.")
    return Document(fields, body, warnings)


@contextmanager
def blaming_encoding(warnings: list[str]) -> Iterator[None]:
    """A refusal of text that was read in a guessed code page may be the guess's fault."""
    try:
        yield
    except Refusal as refusal:
        if _CODE_PAGE_WARNING in warnings:
            refusal.errors[0]["message"] += f" {_CODE_PAGE_WARNING}"
        raise


def decode_text(body: bytes, warnings: list[str]) -> str:
    encoding = json.detect_encoding(body)
    try:
        return body.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise Refusal.of("body", f"This is not valid {encoding}. Save it as UTF-8.") from None
    warnings.append(_CODE_PAGE_WARNING)  # PowerShell 5 sends a string body in this code page
    return body.decode("cp1252", "replace")


def _read_text(text: str) -> tuple[Any, bytes]:
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if fenced := _MARKDOWN_FENCE.fullmatch(text.strip()):
        text = fenced[1]
    if not text.strip():
        raise Refusal.of("body", f"The body is empty. Send a JSON object, such as {_EXAMPLE}.")
    try:
        return orjson.loads(text), text.encode()
    except orjson.JSONDecodeError as error:
        try:  # Python's json module writes Infinity and NaN as bare words
            lenient = pydantic_core.from_json(text, allow_inf_nan=True)
            strict = pydantic_core.to_json(lenient, inf_nan_mode="strings")
            return orjson.loads(strict), strict
        except ValueError:
            raise _syntax_refusal(error) from None


def _syntax_refusal(error: orjson.JSONDecodeError) -> Refusal:
    message = (
        f"This is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}. "
        "JSON takes straight double quotes, no comments and no comma before a closing bracket."
    )
    return Refusal.of("body", message, line=error.lineno, column=error.colno)
