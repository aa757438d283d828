"""Calls of the objective: counted, limited, and always in the sign of a minimization."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dasum

from solver.linalg import matrices
from solver.newton.bounds import Bounds
from solver.newton.records import Termination
from solver.objective import Array, Hessian, Mask, Objective

STEEPEST = 1e150  # stands for an infinite slope, and can still be multiplied by zero
POLL_SECONDS = 0.005


@dataclass(slots=True, eq=False)
class Sample:
    """A point with its value and gradient. If it is `usable`, `f` and `g` are finite.

    `g` is what the method works with. It is `true_g` but for infinite slopes and pinned variables.
    """

    x: Array
    f: float
    g: Array
    true_g: Array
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
        self.pinned: Mask = np.zeros(bounds.lower.size, dtype=np.bool_)
        self.has_pins = False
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
        if math.isfinite(f + dasum(g)) and not self.has_pins:
            return Sample(x, f, g, g, True)
        self.saw_minus_infinity |= f == -math.inf
        # An infinite slope does no harm where it holds its variable on a bound.
        harmless = self.bounds.blocked(x, -g) | (self.bounds.lower == self.bounds.upper)
        usable = math.isfinite(f) and bool((np.isfinite(g) | harmless).all())
        return Sample(x, f, self._working_gradient(g), g, usable)

    def pin(self, pinned: Mask, here: Sample) -> None:
        """From now on these variables have no slope and no coupling, so that no step moves them."""
        self.pinned, self.has_pins = pinned, bool(pinned.any())
        here.g = self._working_gradient(here.true_g)
        self._hessian = None

    def _working_gradient(self, g: Array) -> Array:
        return np.where(self.pinned, 0.0, np.nan_to_num(g, posinf=STEEPEST, neginf=-STEEPEST))

    def _working_matrix(self, given: Hessian) -> Hessian:
        matrix = matrices.finite(given)
        matrix = -matrix if self.maximize else matrix
        return matrices.decoupled(matrix, self.pinned) if self.has_pins else matrix

    def hessian(self, sample: Sample) -> Hessian:
        """The Hessian, with zero for what is not finite. It lasts until another sample's."""
        if self._hessian is None or not (self.constant_hessian or sample is self._hessian_at):
            self.nh += 1
            self._hessian = self._working_matrix(self.objective.hessian(sample.x))
            self._hessian_at = sample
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
        return self._working_matrix(model(sample.x))
