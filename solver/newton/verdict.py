"""What a point is, judged apart from how the run came to it.

A strict minimum has a positive definite Hessian, a negligible Newton step, and a gradient that
follows the quadratic model well beyond that step: x³ near 0 passes the first two and fails the
third. Any other stationary point is a flat minimum only if probes find nothing lower.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.linalg.blas import ddot

from solver.newton import matrices
from solver.newton.bounds import Mask
from solver.newton.cholesky import Factor, cholesky
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.method import Plan
from solver.newton.options import DEFAULT_XTOL, EPSILON, Settings
from solver.newton.plateau import UNDERFLOW, slope_fades
from solver.newton.probes import Probes
from solver.newton.records import Point
from solver.newton.scales import largest
from solver.objective import Array

NEAR_ZERO_MULTIPLIER = 1e-9  # as a relative change in x that would cancel it
SINGULAR_PIVOT = 1e-13  # of its diagonal element
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Doubt(Enum):
    """Why a point that no search could improve is not confirmed."""

    SLOPE = auto()
    PLATEAU = auto()
    STAND_IN = auto()


@dataclass(frozen=True, slots=True)
class Verdict:
    point: Point = Point.UNCONFIRMED
    lower: Sample | None = None  # a better point, from which the run goes on
    doubt: Doubt | None = None
    suspects: Mask | None = None  # the variables that cause the doubt, or have no effect on f
    degenerate: bool = False  # some multiplier is near zero


class Examiner:
    def __init__(self, evaluator: Evaluator, settings: Settings, typical: Array) -> None:
        self._evaluator = evaluator
        self._bounds = evaluator.bounds
        self._stepmx = settings.stepmx
        self._tolerance = 10 * max(settings.xtol, DEFAULT_XTOL)
        self._typical = typical

    def leave_saddle(self, here: Sample, plan: Plan) -> Sample | None:
        return self._probes(here, plan.free).leave_saddle()

    def examine(self, here: Sample, plan: Plan) -> Verdict:
        bounds, sizes = self._bounds, self._sizes(here)
        # How much of the gradient a relative change of 1 in x could account for.
        stiffness = abs(self._evaluator.hessian(here)) @ sizes
        blocked = bounds.blocked(here.x, -here.g)
        near_zero = abs(here.g) <= NEAR_ZERO_MULTIPLIER * stiffness
        face = (bounds.lower < bounds.upper) & (near_zero | ~blocked)
        degenerate = bool(np.count_nonzero(face & ~bounds.inside(here.x)))
        gradient = np.where(blocked, 0.0, here.g)
        if self._is_strict_minimum(here, plan, face, gradient[face], sizes[face]):
            return self._unless_on_stand_in(here, Verdict(Point.MINIMUM, degenerate=degenerate))
        if lower := self._probes(here, face).find_lower():
            return Verdict(lower=lower)
        sloping = self._sloping(here, gradient, stiffness, sizes)
        if sloping.any():
            return Verdict(doubt=Doubt.SLOPE, suspects=sloping, degenerate=degenerate)
        level = face & (stiffness < UNDERFLOW)
        if level.any() and self._is_plateau(here, face, level):
            return Verdict(doubt=Doubt.PLATEAU, suspects=level, degenerate=degenerate)
        return self._unless_on_stand_in(here, Verdict(Point.FLAT_MINIMUM, degenerate=degenerate))

    def _sloping(self, here: Sample, gradient: Array, stiffness: Array, sizes: Array) -> Mask:
        """The variables whose slope is too large, for their curvature or by the manual's B3.

        B3 rules out a valley that is merely too narrow for the arithmetic to follow. It is waived
        where f is no more than the square of a rounding error.
        """
        allowed = self._tolerance * stiffness
        if abs(here.f) > 16 * EPSILON**2 * ddot(stiffness, sizes):
            b3 = (EPSILON ** (1 / 3) + self._tolerance) * (1 + abs(here.f))
            allowed = np.minimum(allowed, b3)
        return abs(gradient) > allowed

    def _sizes(self, here: Sample) -> Array:
        return np.maximum(abs(here.x), self._typical)

    def _probes(self, here: Sample, face: Mask) -> Probes:
        return Probes(self._evaluator, here, face, self._sizes(here), self._tolerance, self._stepmx)

    def _is_strict_minimum(
        self, here: Sample, plan: Plan, face: Mask, gradient: Array, sizes: Array
    ) -> bool:
        if not gradient.size:
            return True
        hessian = self._evaluator.hessian(here)
        factor: Factor | None = plan.factor
        if not (plan.posdef and face.tobytes() == plan.free.tobytes()):
            factor = cholesky(matrices.restricted(hessian, face))
        if (
            factor is None
            or largest(hessian.diagonal()[face] / factor.pivots()) > 1 / SINGULAR_PIVOT
        ):
            return False
        step = factor.solve(gradient)
        if not largest(step / sizes) <= self._tolerance:
            return False
        decrement = math.sqrt(abs(ddot(step, gradient)))
        return self._evaluator.constant_hessian or self._model_holds(
            here, face, factor, sizes, 8 * decrement
        )

    def _model_holds(
        self, here: Sample, face: Mask, factor: Factor, sizes: Array, radius: float
    ) -> bool:
        """Move by `radius`, in the norm of H, along all its axes at once, and check the gradient."""
        signs = np.copysign(1.0, np.cos(GOLDEN_ANGLE * np.arange(sizes.size)))
        unit = factor.solve(factor.root_times(signs))
        radius = max(radius, DEFAULT_XTOL / largest(unit / sizes))
        if not 0 < radius < math.inf:
            return False
        move = matrices.expanded(radius * unit, face)
        move[self._bounds.blocked(here.x, move)] *= -1
        there = self._evaluator.at(self._bounds.clip(here.x + move))
        expected = self._evaluator.hessian(here) @ (there.x - here.x)
        surprise = (there.g - here.g - expected)[face] / radius
        return there.usable and ddot(surprise, factor.solve(surprise)) <= 0.1

    def _is_plateau(self, here: Sample, face: Mask, level: Mask) -> bool:
        if self._evaluator.constant_hessian:
            return False
        return slope_fades(self._evaluator, here, level, self._sizes(here))

    def _unless_on_stand_in(self, here: Sample, verdict: Verdict) -> Verdict:
        if self._bounds.stand_ins and (reached := self._bounds.on_stand_in(here.x)).any():
            return Verdict(doubt=Doubt.STAND_IN, suspects=reached, degenerate=verdict.degenerate)
        return verdict
