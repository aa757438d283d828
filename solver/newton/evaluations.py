"""Calls of the objective: counted, limited, and always in the sign of a minimization."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dasum

from solver.newton import matrices
from solver.newton.bounds import Bounds
from solver.newton.records import Termination
from solver.objective import Array, Hessian, Objective

STEEPEST = 1e150  # stands for an infinite slope, and can still be multiplied by zero
POLL_SECONDS = 0.005


@dataclass(slots=True, eq=False)
class Sample:
    """A point with its value and gradient. If it is `usable`, `f` and `g` are finite."""

    x: Array
    f: float
    g: Array
    raw_g: Array
    usable: bool


class LimitReached(Exception):
    """Raised in place of an evaluation that the run may no longer make."""

    def __init__(self, termination: Termination) -> None:
        self.termination = termination


class Evaluator:
    def __init__(
        self,
        objective: Objective,
        bounds: Bounds,
        maximize: bool,
        maxcal: int,
        deadline: float,
        cancelled: Callable[[], bool] | None,
    ) -> None:
        self.objective = objective
        self.bounds = bounds
        self.maximize = maximize
        self.maxcal = maxcal
        self.constant_hessian = objective.constant_hessian
        self.nf = 0
        self.nh = 0
        self.saw_minus_infinity = False
        self._deadline = deadline
        self._cancelled = cancelled
        self._next_poll = math.inf
        self._hessian: Hessian | None = None
        self._hessian_at: Sample | None = None

    def poll(self) -> None:
        """Raise LimitReached if the run was cancelled or is out of time."""
        if self._cancelled is not None and self._cancelled():
            raise LimitReached(Termination.CANCELLED)
        now = time.monotonic()
        if now >= self._deadline:
            raise LimitReached(Termination.TIME_LIMIT)
        self._next_poll = now + POLL_SECONDS

    def at(self, x: Array) -> Sample:
        if self.nf >= self.maxcal:
            raise LimitReached(Termination.EVALUATION_LIMIT)
        if time.monotonic() >= self._next_poll:
            self.poll()
        self.nf += 1
        f, g = self.objective.value_and_gradient(x)
        if self.maximize:
            f, g = -f, -g
        if math.isfinite(f + dasum(g)):
            return Sample(x, f, g, g, True)
        return self._not_finite(x, f, g)

    def _not_finite(self, x: Array, f: float, g: Array) -> Sample:
        """An infinite slope does no harm where it holds its variable on a bound."""
        self.saw_minus_infinity |= f == -math.inf
        harmless = self.bounds.blocked(x, -g) | (self.bounds.lower == self.bounds.upper)
        usable = math.isfinite(f) and bool((np.isfinite(g) | harmless).all())
        return Sample(x, f, np.nan_to_num(g, posinf=STEEPEST, neginf=-STEEPEST), g, usable)

    def hessian(self, sample: Sample) -> Hessian:
        """The Hessian, with zero for what is not finite. It lasts until another sample's."""
        if self._hessian is None or not (self.constant_hessian or sample is self._hessian_at):
            self.nh += 1
            matrix = matrices.finite(self.objective.hessian(sample.x))
            self._hessian, self._hessian_at = -matrix if self.maximize else matrix, sample
        return self._hessian

    def has_gauss_newton(self) -> bool:
        useless = self.maximize or self.constant_hessian
        return not useless and self.objective.gauss_newton is not None

    def is_fit(self) -> bool:
        return self.objective.fits_data and self.has_gauss_newton()

    def gauss_newton(self, sample: Sample) -> Hessian:
        model = self.objective.gauss_newton
        assert model is not None
        self.nh += 1
        return matrices.finite(model(sample.x))
