"""The optimality conditions at one point, judged apart from why the run stopped there.

A strict minimum meets the second-order sufficient conditions (Nocedal and Wright, Numerical
Optimization, theorem 12.6) in floating point: a positive definite Hessian, a negligible Newton
step, and a gradient that follows the quadratic model well beyond that step. x³ near 0 passes the
first two and fails the third. Any other stationary point is a flat minimum at best.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ddot

from solver.linalg import EPSILON, matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.linalg.spectrum import Spectrum, spectrum
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.methods.direction import Direction
from solver.newton.optimality.plateau import has_fading_edge
from solver.newton.options import DEFAULT_XTOL
from solver.newton.records import Point
from solver.newton.stopping import B3_FLOOR
from solver.objective import Array, Hessian, Mask


class Doubt(Enum):
    """Why a point that nothing could improve is not confirmed."""

    SLOPE = auto()
    PLATEAU = auto()
    DRIFT = auto()
    STAND_IN = auto()
    CURVATURE = auto()


@dataclass(frozen=True, slots=True)
class Verdict:
    point: Point
    degenerate: bool  # some multiplier is near zero
    doubt: Doubt | None = None
    suspects: Mask | None = None  # the variables that cause the doubt


@dataclass(eq=False)
class Optimality:
    """The face holds every variable but those that a clear multiplier keeps on a bound."""

    evaluator: Evaluator
    iterate: Iterate
    direction: Direction
    typical: Array
    xtol: float
    drifting: bool

    def __post_init__(self) -> None:
        evaluator, bounds, iterate = self.evaluator, self.evaluator.bounds, self.iterate
        self.tolerance = tuning.TOLERANCE * max(self.xtol, DEFAULT_XTOL)
        self.sizes: Array = np.maximum(abs(iterate.x), self.typical)
        # How much of the gradient a relative change of 1 in x could account for.
        self._stiffness = matrices.magnitudes_times(self.hessian, self.sizes)
        blocked = bounds.blocked(iterate.x, -iterate.g)
        near_zero = abs(iterate.g) <= tuning.NEAR_ZERO_MULTIPLIER * self._stiffness
        self.face: Mask = bounds.movable & (near_zero | ~blocked) & ~evaluator.pinned
        self._degenerate = bool(np.count_nonzero(self.face & ~bounds.inside(iterate.x)))
        self._projected_gradient = np.where(blocked, 0.0, iterate.g)

    @property
    def hessian(self) -> Hessian:
        """Asked for each time, since it lasts only until the evaluator gives another's."""
        return self.evaluator.hessian(self.iterate)

    @cached_property
    def verdict(self) -> Verdict:
        """What the point is, given that no recovery finds a lower one."""
        if doubted := self._doubt():
            return Verdict(Point.UNCONFIRMED, self._degenerate, *doubted)
        return Verdict(Point.MINIMUM if self.is_strict else Point.FLAT_MINIMUM, self._degenerate)

    def _doubt(self) -> tuple[Doubt, Mask] | None:
        bounds, x = self.evaluator.bounds, self.iterate.x
        if not self.is_strict:
            if self.sloping.any():
                return Doubt.SLOPE, self.sloping
            if self.drifting:
                return Doubt.DRIFT, abs(x) > abs(x).max() / 100
            if not self.spectrum.resolved:
                return Doubt.CURVATURE, self.face
            level = self.face & (self._stiffness < tuning.UNDERFLOW)
            if level.any() and has_fading_edge(self.evaluator, self.iterate, level, self.sizes):
                return Doubt.PLATEAU, level
        if bounds.stand_ins and (reached := bounds.on_stand_in(x)).any():
            return Doubt.STAND_IN, reached
        return None

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum(matrices.restricted(self.hessian, self.face), self.sizes[self.face])

    @cached_property
    def is_strict(self) -> bool:
        face, direction = self.face, self.direction
        gradient = self._projected_gradient[face]
        if not gradient.size:
            return True
        factor: Factor | None = direction.factor
        if not (direction.posdef and face.tobytes() == direction.free.tobytes()):
            factor = cholesky(matrices.restricted(self.hessian, face))
        if factor is None:
            return False
        step = factor.solve(gradient)
        cancellation = matrices.max_norm(self.hessian.diagonal()[face] / factor.pivots())
        negligible = matrices.max_norm(step / self.sizes[face]) <= self.tolerance
        if not (cancellation * tuning.SINGULAR_PIVOT < 1 and negligible):
            return False
        radius = tuning.MODEL_RADIUS * math.sqrt(abs(ddot(step, gradient)))
        return self.evaluator.objective.constant_hessian or self._model_holds(factor, radius)

    def _model_holds(self, factor: Factor, radius: float) -> bool:
        """Move by `radius`, in the norm of H, along all its axes at once. Check the gradient.

        Between two pieces of f the Hessian speaks for only one side, so then both are tried.
        """
        sizes = self.sizes[self.face]
        unit = factor.solve(factor.root_times(matrices.aperiodic_signs(sizes.size)))
        reach = matrices.max_norm(unit / sizes)
        if not 0 < reach < math.inf:
            return False
        radius = max(radius, DEFAULT_XTOL / reach)
        step = matrices.expanded(radius * unit, self.face)
        sides = (step, -step) if self.evaluator.objective.may_be_piecewise else (step,)
        return all(self._model_holds_at(side, factor, radius) for side in sides)

    def _model_holds_at(self, step: Array, factor: Factor, radius: float) -> bool:
        here = self.iterate
        if self._degenerate:
            step = self.evaluator.bounds.reflected(here.x, step)
        there = self.evaluator.beside(here, step)
        error = (there.g - here.g - self.hessian @ (there.x - here.x))[self.face] / radius
        jumped = here.f - there.f > tuning.JUMP * (1 + abs(here.f))
        return (
            there.finite and not jumped and ddot(error, factor.solve(error)) <= tuning.MODEL_ERROR
        )

    @cached_property
    def sloping(self) -> Mask:
        """The variables whose slope is too large, for their curvature or by the manual's B3.

        B3 rules out a valley that is merely too narrow for the arithmetic to follow. It is waived
        where f is no more than the square of a rounding error.
        """
        slopes, f = abs(self._projected_gradient), abs(self.iterate.f)
        sloping: Mask = slopes > self.tolerance * self._stiffness
        if sloping.any():
            sloping &= ~self._negligible_by_secant(sloping)
        if f > min((4 * EPSILON) ** 2 * ddot(self._stiffness, self.sizes), tuning.NEGLIGIBLE_F):
            b3 = np.minimum(B3_FLOOR + self.tolerance, tuning.SECANT_DISTANCE / self.sizes)
            sloping |= slopes > b3 * (1 + f)
        return sloping

    def _negligible_by_secant(self, sloping: Mask) -> Mask:
        """Where H vanishes, as for x⁴, a slope is judged by the opposite one a way downhill.

        Worth: 2 runs confirmed.
        """
        downhill = -np.sign(self._projected_gradient) * sloping
        there = self.evaluator.beside(self.iterate, tuning.SECANT_DISTANCE * self.sizes * downhill)
        turned: Mask = there.g * downhill > tuning.SECANT_SLOPE * abs(self._projected_gradient)
        return turned & there.finite
