"""The record of a model that is written in code."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from solver.newton.bounds import Bounds
from solver.objective import Array, Objective

Data: TypeAlias = Mapping[str, Array]


@dataclass(frozen=True, slots=True)
class Model:
    """`defaults` holds request fields. A fit shape has `guess`, and a Python model `objective`."""

    name: str
    description: str
    kind: Literal["expression", "fit", "python"]
    source: Literal["builtin", "operator"]
    defaults: dict[str, Any]
    minima: list[dict[str, Any]] = field(default_factory=list)
    guess: Callable[[Data], list[float]] | None = None
    objective: Callable[[Data, Bounds], Objective] | None = None
