"""What a request is read against: the limits, the models, and whatever it refers to."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NotRequired, TypedDict

from solver.expressions import Check, Limits
from solver.models import built_in_models
from solver.models.model import Model
from solver.requests.errors import Refusal
from solver.requests.schemas import Fields


class ModelSnapshot(TypedDict):
    kind: str
    source: str
    definition: Fields


class FinalPoint(TypedDict):
    x: list[float]
    variables: list[str] | None


class Context(TypedDict):
    """What a request referred to, frozen so that it means the same whenever it is read again."""

    model: NotRequired[ModelSnapshot]
    start: NotRequired[FinalPoint]
    warnings: NotRequired[list[str]]
    own_names: NotRequired[dict[str, str]]
    """The names in its file of the columns that `data` holds under others."""
    first_members: NotRequired[list[Fields]]
    """Of a sweep that searches: the overrides whose findings the other members share."""


@dataclass(frozen=True)  # no slots, with which it would pickle more slowly
class Environment:
    """The default suits a caller's own process. It pickles, since it holds no model itself."""

    limits: Limits = field(default_factory=Limits)
    max_variables: int = sys.maxsize
    max_time_limit: float = math.inf
    max_batch: int = sys.maxsize
    load_models: Callable[[], Mapping[str, Model]] = built_in_models
    check_expression: Check | None = None
    """In place of `check`: a `Rechecker`, for the members of a sweep."""

    @property
    def models(self) -> Mapping[str, Model]:
        return self.load_models()

    def check_size(self, field: str, size: int) -> None:
        if size > self.max_variables:
            message = (
                f"There are {size:,} variables, and at most {self.max_variables:,} are allowed."
            )
            raise Refusal.of(field, message, limit="variables")

    def check_time_limit(self, seconds: float) -> None:
        if seconds > self.max_time_limit:
            message = f"The time limit may be at most {self.max_time_limit:g} seconds."
            raise Refusal.of("options.time_limit", message, limit="time_limit")

    def screen(self, fields: Any) -> None:
        """Refuse what the decoded JSON already shows to be past a limit, before any slow work."""
        if not isinstance(fields, dict):
            return
        for name in ("x0", "variables", "lower", "upper"):
            if isinstance(values := fields.get(name), list | dict):
                self.check_size(name, len(values))
            if isinstance(values, dict):
                self.check_size(name, sum(map(_element_count, values.values())))
        options = fields.get("options")
        if isinstance(options, dict) and isinstance(options.get("time_limit"), int | float):
            self.check_time_limit(options["time_limit"])

    def with_expansion(self, most: int) -> "Environment":
        limits = replace(self.limits, expansion=min(most, self.limits.expansion))
        return replace(self, limits=limits)


def _element_count(given: Any) -> int:
    """In what decoded JSON gives one name. A matrix whose rows differ is refused later."""
    if not isinstance(given, list | dict):
        return 1
    is_matrix = isinstance(given, list) and given and isinstance(given[0], list)
    return len(given) * len(given[0]) if is_matrix else len(given)
