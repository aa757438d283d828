"""Python functions as objectives."""

from functools import partial
from typing import Literal

from solver.callables.mapped import Map, Mapped, paired
from solver.callables.residuals import CallableResiduals
from solver.callables.values import CallableObjective, Function
from solver.newton.bounds import Bounds

__all__ = ["CallableObjective", "CallableResiduals", "Function", "Map", "as_objective"]


def as_objective(
    fun: Function,
    bounds: Bounds,
    gradient: Function | Literal[True] | None = None,
    hessian: Function | None = None,
    residuals: bool = False,
    precision: float | None = None,
    map: Map | None = None,
) -> CallableObjective:
    """The arguments are those of `minimize`."""
    announce = None
    if map is not None:
        if callable(gradient):
            fun, gradient = partial(paired, fun, gradient), True
        fun = mapped = Mapped(fun, map)
        announce = mapped.announce
    if residuals:
        return CallableResiduals(fun, bounds, precision, announce)
    return CallableObjective(fun, gradient, hessian, bounds, precision, announce)
