"""What a process must know to judge a request: the limits, and the models in code."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from app.models.model import Model
from app.models.registry import load_models
from app.problems.errors import Refusal
from app.settings import Settings
from solver.expressions import Limits

_HESSIAN_SHARE = 3  # the limit counts a Hessian with its factor; the verdict needs more copies
_load_once = cache(load_models)


@dataclass(frozen=True, slots=True)
class Rules:
    limits: Limits
    max_variables: int
    max_time_limit: float
    max_batch: int
    modules: tuple[str, ...]

    @classmethod
    def of(cls, settings: Settings) -> "Rules":
        limits = Limits(
            expression_bytes=settings.max_expression_bytes,
            nesting=settings.max_nesting,
            expansion=settings.max_expansion,
            hessian_bytes=settings.max_worker_memory_mb * 1_000_000 // _HESSIAN_SHARE,
        )
        return cls(
            limits,
            settings.max_variables,
            settings.max_time_limit,
            settings.max_batch,
            tuple(settings.models),
        )

    @property
    def models(self) -> dict[str, Model]:
        return _load_once(self.modules)

    def check_size(self, field: str, size: int) -> None:
        if size > self.max_variables:
            message = (
                f"There are {size:,} variables, and at most {self.max_variables:,} are allowed."
            )
            raise Refusal.over_limit(field, message, "max_variables")

    def check_time_limit(self, seconds: float) -> None:
        if seconds > self.max_time_limit:
            message = f"The time limit may be at most {self.max_time_limit:g} seconds."
            raise Refusal.over_limit("options.time_limit", message, "max_time_limit")

    def screen(self, fields: Any) -> None:
        """Refuse what the decoded JSON already shows to be past a limit, before any slow work."""
        if not isinstance(fields, dict):
            return
        for name in ("x0", "variables", "lower", "upper"):
            if isinstance(values := fields.get(name), list):
                self.check_size(name, len(values))
        options = fields.get("options")
        if isinstance(options, dict) and isinstance(options.get("time_limit"), int | float):
            self.check_time_limit(options["time_limit"])

    def with_expansion(self, most: int) -> "Rules":
        limits = replace(self.limits, expansion=min(most, self.limits.expansion))
        return replace(self, limits=limits)

    def without_limits(self) -> "Rules":
        """For our own warm-up problems, which an operator's tight limits must not refuse."""
        return replace(self, limits=Limits(), max_variables=1000, max_time_limit=60)
