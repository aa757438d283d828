"""What a point is, judged apart from why the run stopped there.

A strict minimum has a positive definite Hessian, a negligible Newton step, and a gradient that
follows the quadratic model well beyond that step: x³ near 0 passes the first two and fails the
third. Any other stationary point is a flat minimum only if probes find nothing lower.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import EPSILON, matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.method import Plan
from solver.newton.options import DEFAULT_XTOL, Settings
from solver.newton.records import Point
from solver.newton.scales import largest, rounding_error, uneven_signs
from solver.newton.verdict import probes
from solver.newton.verdict.plateau import UNDERFLOW, LevelGround
from solver.newton.verdict.walks import Walker
from solver.objective import Array, Mask

NEAR_ZERO_MULTIPLIER = 1e-9  # as the relative change in x that would cancel it
SINGULAR_PIVOT = 1e-13  # of its diagonal element
NEGLIGIBLE_F = 1e-9
TURNING_DISTANCE = 1e-2
STEP_DOWN = 1e-3  # of f: a fall that no rounding explains, as at a jump


class Doubt(Enum):
    """Why a point that no search could improve is not confirmed."""

    SLOPE = auto()
    PLATEAU = auto()
    DRIFT = auto()
    STAND_IN = auto()
    CURVATURE = auto()


@dataclass(frozen=True, slots=True)
class Verdict:
    point: Point = Point.UNCONFIRMED
    lower: Sample | None = None  # a better point, from which the run goes on
    doubt: Doubt | None = None
    suspects: Mask | None = None  # the variables that cause the doubt
    degenerate: bool = False  # some multiplier is near zero


class Examination:
    """The face holds every variable but those that a clear multiplier keeps on a bound."""

    def __init__(
        self, evaluator: Evaluator, settings: Settings, here: Sample, typical: Array
    ) -> None:
        self._evaluator = evaluator
        self._bounds = bounds = evaluator.bounds
        self._here = here
        self._stepmx = settings.stepmx
        self._tolerance = 10 * max(settings.xtol, DEFAULT_XTOL)
        self._sizes = np.maximum(abs(here.x), typical)
        self._hessian = evaluator.hessian(here)
        # How much of the gradient a relative change of 1 in x could account for.
        self._stiffness = matrices.magnitudes_times(self._hessian, self._sizes)
        blocked = bounds.blocked(here.x, -here.g)
        near_zero = abs(here.g) <= NEAR_ZERO_MULTIPLIER * self._stiffness
        self._face = (bounds.lower < bounds.upper) & (near_zero | ~blocked) & ~evaluator.pinned
        self._gradient = np.where(blocked, 0.0, here.g)
        self._degenerate = bool(np.count_nonzero(self._face & ~bounds.inside(here.x)))

    def leave_saddle(self) -> Sample | None:
        return probes.leave_saddle(self._walker()) if self._face.any() else None

    def verdict(self, plan: Plan, drifting: bool) -> Verdict:
        if self._evaluator.objective.may_be_piecewise and (lower := self._off_a_seam()):
            return Verdict(lower=lower)
        if self._is_strict_minimum(plan):
            return self._confirmed(Point.MINIMUM)
        walker, sloping = self._walker(), self._sloping()
        lower = walker.leave_pole() or (walker.settle() if sloping.any() else None)
        if lower := lower or probes.find_lower(walker):
            return Verdict(lower=lower)
        if sloping.any():
            return self._doubted(Doubt.SLOPE, sloping)
        if drifting:
            distances = abs(self._here.x)
            return self._doubted(Doubt.DRIFT, distances > 0.01 * distances.max())
        if not walker.spectrum.resolved:
            return self._doubted(Doubt.CURVATURE, self._face)
        level = self._face & (self._stiffness < UNDERFLOW)
        if level.any() and not self._evaluator.constant_hessian:
            ground = LevelGround(self._evaluator, self._here, level, self._sizes)
            if ground.is_plateau():
                lower = ground.find_hollow(self._stepmx)
                return Verdict(lower=lower) if lower else self._doubted(Doubt.PLATEAU, level)
        return self._confirmed(Point.FLAT_MINIMUM)

    def _confirmed(self, point: Point) -> Verdict:
        if self._bounds.stand_ins and (reached := self._bounds.on_stand_in(self._here.x)).any():
            return self._doubted(Doubt.STAND_IN, reached)
        return Verdict(point, degenerate=self._degenerate)

    def _doubted(self, doubt: Doubt, suspects: Mask) -> Verdict:
        return Verdict(doubt=doubt, suspects=suspects, degenerate=self._degenerate)

    def _walker(self) -> Walker:
        return Walker(
            self._evaluator, self._here, self._face, self._sizes, self._tolerance, self._stepmx
        )

    def _off_a_seam(self) -> Sample | None:
        """A lower point just inside a bound where the slope is untrue, as that of |a| is at 0."""
        here, bounds = self._here, self._bounds
        inwards = np.where(here.x == bounds.lower, 1.0, -1.0) * self._tolerance * self._sizes
        moving = ~(self._face | bounds.inside(here.x)) & (bounds.lower < bounds.upper)
        target = here.f - 2 * rounding_error(here, self._hessian.diagonal())
        for _ in range(2):  # all that are held, and then only those whose slopes turned
            x = bounds.clip(here.x + inwards * moving)
            if not 0 < dnrm2(x - here.x) <= self._stepmx:
                break
            there = self._evaluator.at(x)
            if there.usable and there.f < target:
                return there
            moving &= there.g * inwards < 0
        return None

    def _is_strict_minimum(self, plan: Plan) -> bool:
        face = self._face
        gradient = self._gradient[face]
        if not gradient.size:
            return True
        factor: Factor | None = plan.factor
        if not (plan.posdef and face.tobytes() == plan.free.tobytes()):
            factor = cholesky(matrices.restricted(self._hessian, face))
        if factor is None:
            return False
        step = factor.solve(gradient)
        regular = largest(self._hessian.diagonal()[face] / factor.pivots()) < 1 / SINGULAR_PIVOT
        if not (regular and largest(step / self._sizes[face]) <= self._tolerance):
            return False
        decrement = math.sqrt(abs(ddot(step, gradient)))
        return self._evaluator.constant_hessian or self._model_holds(factor, 8 * decrement)

    def _model_holds(self, factor: Factor, radius: float) -> bool:
        """Move by `radius`, in the norm of H, along all its axes at once. Check the gradient.

        On a seam of `where` the Hessian speaks for only one side, so then both ways are tried.
        """
        face = self._face
        sizes = self._sizes[face]
        unit = factor.solve(factor.root_times(uneven_signs(sizes.size)))
        reach = largest(unit / sizes)
        if not 0 < reach < math.inf:
            return False
        radius = max(radius, DEFAULT_XTOL / reach)
        move = matrices.expanded(radius * unit, face)
        ways = (move, -move) if self._evaluator.objective.may_be_piecewise else (move,)
        return all(self._model_holds_at(way, factor, radius) for way in ways)

    def _model_holds_at(self, move: Array, factor: Factor, radius: float) -> bool:
        here, face = self._here, self._face
        if self._degenerate:
            move = np.where(self._bounds.blocked(here.x, move), -move, move)
        there = self._evaluator.at(self._bounds.clip(here.x + move))
        surprise = (there.g - here.g - self._hessian @ (there.x - here.x))[face] / radius
        stepped_down = here.f - there.f > STEP_DOWN * (1 + abs(here.f))
        return there.usable and not stepped_down and ddot(surprise, factor.solve(surprise)) <= 0.1

    def _sloping(self) -> Mask:
        """The variables whose slope is too large, for their curvature or by the manual's B3.

        B3 rules out a valley that is merely too narrow for the arithmetic to follow. It is waived
        where f is no more than the square of a rounding error.
        """
        slopes, f = abs(self._gradient), abs(self._here.f)
        sloping: Mask = slopes > self._tolerance * self._stiffness
        if sloping.any():
            sloping &= ~self._turning_soon(sloping)
        if f > min(16 * EPSILON**2 * ddot(self._stiffness, self._sizes), NEGLIGIBLE_F):
            b3 = np.minimum(EPSILON ** (1 / 3) + self._tolerance, TURNING_DISTANCE / self._sizes)
            sloping |= slopes > b3 * (1 + f)
        return sloping

    def _turning_soon(self, sloping: Mask) -> Mask:
        """The slopes that are nothing beside the opposite slope a short way downhill."""
        downhill = -np.sign(self._gradient) * sloping
        x = self._bounds.clip(self._here.x + TURNING_DISTANCE * self._sizes * downhill)
        there = self._evaluator.at(x)
        turned: Mask = there.g * downhill > 1e3 * abs(self._gradient)
        return turned & there.usable
