"""Calls of the objective: counted, limited, and always in the sign of a minimization."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dasum

from solver.linalg import matrices
from solver.linalg.least_squares import LeastSquares
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.newton.records import Termination
from solver.objective import Array, ConstantTerm, Hessian, Mask, Objective

STEEPEST = 1e150  # stands for an infinite slope, and can still be multiplied by zero
POLL_SECONDS = 0.005


@dataclass(slots=True, eq=False)
class Iterate:
    """A point, accepted or on trial, with its value and gradient. It is never changed.

    `g` is what the method works with. It is `true_g` but for infinite slopes and pinned variables.
    """

    x: Array
    f: float
    g: Array
    true_g: Array
    finite: bool  # f is, and so is every slope that does not hold its variable on a bound
    omitted: float = 0.0  # a constant term that is left out of f


class LimitReached(Exception):
    """Raised in place of an evaluation that the run may no longer make."""

    def __init__(self, termination: Termination) -> None:
        self.termination = termination


@dataclass(eq=False)
class Evaluator:
    objective: Objective
    bounds: Bounds
    maximize: bool
    maxcal: int
    deadline: float
    cancelled: Callable[[], bool] | None
    omitted: float = 0.0
    least_squares: LeastSquares | None = None  # the objective, if its Hessian cannot judge it
    same_hessian: Array | None = None  # moves too short for a differenced Hessian to show
    watch: Callable[[], None] | None = None  # called before each evaluation, and may raise

    def __post_init__(self) -> None:
        self.nf = self.nh = 0
        self.pinned: Mask = np.zeros(self.bounds.lower.size, dtype=np.bool_)
        self.in_cones = self.pinned  # the variables that share a kink, and are pinned only together
        self.has_pins = False
        self.saw_minus_infinity = False
        self.latest: Iterate | None = None
        self._next_poll = math.inf
        self._hessian: Hessian | None = None
        self._hessian_at: Iterate | None = None

    def poll(self) -> None:
        """Raise LimitReached if the run was cancelled or is out of time."""
        if self.cancelled is not None and self.cancelled():
            raise LimitReached(Termination.CANCELLED)
        now = time.monotonic()
        if now >= self.deadline:
            raise LimitReached(Termination.TIME_LIMIT)
        self._next_poll = now + POLL_SECONDS

    @property
    def has_spare_evaluations(self) -> bool:
        """So many are left that a search on the side will not be what ends the run."""
        return self.maxcal - self.nf > tuning.SPARE_EVALUATIONS

    @property
    def differences_hessian(self) -> bool:
        return getattr(self.objective, "lacks_hessian", False)

    def count(self) -> None:
        """Count the evaluation that is about to be made, or raise LimitReached."""
        if self.nf >= self.maxcal:
            raise LimitReached(Termination.EVALUATION_LIMIT)
        if time.monotonic() >= self._next_poll:
            self.poll()
        if self.watch is not None:
            self.watch()
        self.nf += 1

    def at(self, x: Array) -> Iterate:
        self.count()
        self.latest = self.iterate(x, *self.objective.value_and_gradient(x))
        return self.latest

    def iterate(self, x: Array, f: float, g: Array) -> Iterate:
        """From a value and a gradient in the objective's own sign."""
        if self.maximize:
            f, g = -f, -g
        if math.isfinite(f + dasum(g)) and not self.has_pins:
            return Iterate(x, f, g, g, True, self.omitted)
        self.saw_minus_infinity |= f == -math.inf
        harmless = self.bounds.blocked(x, -g) | ~self.bounds.movable
        finite = math.isfinite(f) and bool((np.isfinite(g) | harmless).all())
        return Iterate(x, f, self.working_gradient(g), g, finite, self.omitted)

    def beside(self, iterate: Iterate, step: Array) -> Iterate:
        """The point that a step leads to, projected onto the box."""
        return self.at(self.bounds.clip(iterate.x + step))

    def hessian(self, iterate: Iterate) -> Hessian:
        """The Hessian, with zero for what is not finite. It lasts until another iterate's."""
        known = iterate is self._hessian_at or self.objective.constant_hessian
        if not known and self.same_hessian is not None and self._hessian_at is not None:
            known = bool((abs(iterate.x - self._hessian_at.x) <= self.same_hessian).all())
        if self._hessian is None or not known:
            self.nh += 1
            self._hessian = self._working_matrix(self.objective.hessian(iterate.x))
            self._hessian_at = iterate
        return self._hessian

    def has_gauss_newton(self) -> bool:
        useless = self.maximize or self.objective.constant_hessian
        return not useless and self.objective.gauss_newton is not None

    def gauss_newton(self, iterate: Iterate) -> Hessian:
        model = self.objective.gauss_newton
        assert model is not None
        self.nh += 1
        return self._working_matrix(model(iterate.x))

    def residuals(self, x: Array) -> tuple[Array, Array] | None:
        """Those of a sum of squares, and their Jacobian, if they are finite."""
        found = self.objective.residuals(x)
        if found is None:
            return None
        self.nh += 1
        return found if all(np.isfinite(part).all() for part in found) else None

    def omit(self, term: ConstantTerm) -> None:
        """Leave this term out of every value from now on."""
        self.objective, self.omitted = term.rest(), -term.value if self.maximize else term.value

    def pin(self, pinned: Mask, iterate: Iterate) -> Iterate:
        """Give these variables no slope and no coupling from now on, so that no step moves them."""
        self.pinned, self.has_pins, self._hessian = pinned, bool(pinned.any()), None
        return replace(iterate, g=self.working_gradient(iterate.true_g))

    @contextmanager
    def lend(self, share: float) -> Iterator["Evaluator"]:
        """An evaluator for another run, which ends quietly once it has used its share of ours."""
        other = replace(self, maxcal=int(share * (self.maxcal - self.nf)))
        try:
            yield other
        except LimitReached as limit:
            if limit.termination is not Termination.EVALUATION_LIMIT:
                raise
        finally:
            self.nf, self.nh = self.nf + other.nf, self.nh + other.nh
            self.saw_minus_infinity |= other.saw_minus_infinity
            self._hessian = None  # the objective may have reused its storage

    def working_gradient(self, g: Array) -> Array:
        return np.where(self.pinned, 0.0, np.nan_to_num(g, posinf=STEEPEST, neginf=-STEEPEST))

    def _working_matrix(self, given: Hessian) -> Hessian:
        matrix = matrices.finite(given)
        matrix = -matrix if self.maximize else matrix
        return matrices.decoupled(matrix, self.pinned) if self.has_pins else matrix
