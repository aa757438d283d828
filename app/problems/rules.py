"""What a process must know to judge a request: the limits, and the models in code."""

from dataclasses import dataclass, replace
from functools import cache

from app.models.model import Model
from app.models.registry import load_models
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

    def with_expansion(self, most: int) -> "Rules":
        limits = replace(self.limits, expansion=min(most, self.limits.expansion))
        return replace(self, limits=limits)

    def without_limits(self) -> "Rules":
        """For our own warm-up problems, which an operator's tight limits must not refuse."""
        return replace(self, limits=Limits(), max_variables=1000, max_time_limit=60)
