"""A Python function as a search calls it: far from where its author had in mind."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from solver.callables import CallableObjective
from solver.errors import InputError
from solver.objective import Array, Hessian

T = TypeVar("T")


class Forgiving:
    """Where it raises as `math.log(-1)` and `math.exp(1000)` do, it counts as undefined."""

    def __init__(self, objective: CallableObjective) -> None:
        self._objective = objective
        self.first_error: Exception | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._objective, name)

    def value(self, x: Array) -> float:
        return self._or(self._objective.value, x, lambda: math.nan)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        return self._or(self._objective.value_and_gradient, x, lambda: (math.nan, x * math.nan))

    def probe(self, x: Array) -> tuple[float, Array | None]:
        return self._or(self._objective.probe, x, lambda: (math.nan, None))

    def gradient(self, x: Array, value: float | None, forward: bool) -> Array:
        gradient = partial(self._objective.gradient, value=value, forward=forward)
        return self._or(gradient, x, lambda: x * math.nan)

    def hessian(self, x: Array) -> Hessian:
        return self._or(self._objective.hessian, x, lambda: np.full((x.size, x.size), math.nan))

    def _or(self, function: Callable[[Array], T], x: Array, undefined: Callable[[], T]) -> T:
        try:
            return function(x)
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            self.first_error = self.first_error or error
            return undefined()
