"""A job's problem as it is stored: enough to build the same task again, anywhere, later."""

from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict

import orjson

from app.jsonio import dumps
from app.problems.schemas import Kind

Fields = dict[str, Any]


class ModelSnapshot(TypedDict):
    kind: str
    source: str
    definition: Fields


class FinalPoint(TypedDict):
    x: list[float]
    variables: list[str] | None


class Context(TypedDict):
    """What a request referred to, frozen when it was accepted."""

    model: NotRequired[ModelSnapshot]
    start: NotRequired[FinalPoint]
    warnings: NotRequired[list[str]]


@dataclass(frozen=True, slots=True)
class Source:
    kind: Kind
    body: bytes
    context: bytes
    override: bytes | None = None  # what a batch's member changes in the body

    def merged_body(self) -> bytes:
        return dumps(overlay(orjson.loads(self.body), orjson.loads(self.override or b"{}")))


def overlay(defaults: Fields, fields: Fields) -> Fields:
    """`fields` over `defaults`. Data and options merge by name; null lifts only a bound."""
    merged = dict(defaults)
    for name, value in fields.items():
        if name in {"data", "options"} and isinstance(value, dict):
            merged[name] = (defaults.get(name) or {}) | value
        elif value is not None or name in {"lower", "upper"}:
            merged[name] = value
        else:
            merged.setdefault(name, None)
    if fields.get("x0") is not None and fields.get("start_from") is None:
        merged.pop("start_from", None)
    return merged
