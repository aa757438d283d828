"""What a request refers to, frozen so that it means the same whenever it is read again."""

from typing import NotRequired, TypedDict

from solver.requests.schemas import Fields


class ModelSnapshot(TypedDict):
    kind: str
    source: str
    definition: Fields


class FinalPoint(TypedDict):
    x: list[float]
    variables: list[str] | None


class Context(TypedDict):
    model: NotRequired[ModelSnapshot]
    start: NotRequired[FinalPoint]
    warnings: NotRequired[list[str]]
