"""The record of a model that is written in code."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from solver.newton.bounds import Bounds
from solver.objective import Array, Objective

Data: TypeAlias = Mapping[str, Array]

HIGHEST_DEGREE = 20


@dataclass(frozen=True, slots=True)
class Model:
    """`defaults` holds request fields. A Python model has `objective`.

    A fit shape may `guess` its start, and have a `convention` that restates a point with the same
    curve. A family of shapes has the fields for each degree.
    """

    name: str
    description: str
    kind: Literal["expression", "fit", "python"]
    source: Literal["builtin", "operator"]
    defaults: dict[str, Any]
    minima: list[dict[str, Any]] = field(default_factory=list)
    guess: Callable[[Data], list[float]] | None = None
    objective: Callable[[Data, Bounds], Objective] | None = None
    convention: Callable[[Array, Data], Array] | None = None
    of_degree: Callable[[int], dict[str, Any]] | None = None
    yields_name: bool = False
    """To a user's or an operator's model, since it was built in after those could have the name."""

    def definition(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults for a request with these fields, which have yet to meet the schema."""
        degree: Any = fields.get("degree")
        if self.of_degree is None or degree not in range(HIGHEST_DEGREE + 1):
            return dict(self.defaults)
        return self.of_degree(int(degree))
