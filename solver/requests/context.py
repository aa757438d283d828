"""What a request refers to, frozen so that it means the same whenever it is read again."""

from collections.abc import Iterable
from typing import NotRequired, TypedDict

from solver.requests.environment import Environment
from solver.requests.errors import Refusal, shorten, suggest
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


def snapshot_of(name: str, environment: Environment, others: Iterable[str] = ()) -> ModelSnapshot:
    """The environment's model. `others` are more names that a misspelt one may have meant."""
    if name not in environment.models:
        hint = suggest(name, [*others, *environment.models])
        raise Refusal.of("model", f"There is no model {shorten(name)}. {hint}")
    model = environment.models[name]
    return ModelSnapshot(kind=model.kind, source=model.source, definition=dict(model.defaults))
