"""The quadratic model in its box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.linalg import matrices
from solver.objective import Array, Hessian, Mask


@dataclass(frozen=True, slots=True)
class BoxQP:
    hessian: Hessian
    gradient: Array
    lower: Array
    upper: Array
    poll: Callable[[], None]  # may raise, to interrupt the work

    def value(self, step: Array) -> float:
        return float(step @ (self.gradient + matrices.times(self.hessian, step) / 2))

    def clip(self, step: Array) -> Array:
        return np.minimum(np.maximum(step, self.lower), self.upper)

    def active(self, step: Array) -> Mask:
        return (step <= self.lower) | (step >= self.upper)

    def unheld(self, step: Array, gradient: Array) -> Mask:
        """The variables that the gradient at this step does not press against a bound."""
        below, above = (
            (step == self.lower) & (gradient >= 0),
            (step == self.upper) & (gradient <= 0),
        )
        unheld: Mask = ~(below | above)
        return unheld
