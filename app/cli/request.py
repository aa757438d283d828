"""What a command asks to have solved, and the two places that can solve it."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import Any, Literal, Protocol

Json = dict[str, Any]
Monit = Callable[[Json], None]


@dataclass(frozen=True)
class Request:
    kind: Literal["problem", "fit"]
    fields: Json
    table: bytes | None


class Backend(Protocol):
    """Both raise Refusal for bad input, and Failure for anything else that goes wrong."""

    def model_fields(self, name: str) -> Json:
        """The fields that a registered model supplies."""

    def solve(self, request: Request, monit: Monit, interrupted: Event) -> Json:
        """The result, as the API gives it. Once interrupted, it holds the best point so far."""

    def fitted(self, request: Request, result: Json) -> Json:
        """The fitted values and residuals of the fit just solved."""
