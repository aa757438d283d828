"""The optimality conditions at one point, judged apart from why the run stopped there.

A strict minimum meets the second-order sufficient conditions (Nocedal and Wright, Numerical
Optimization, theorem 12.6) in floating point: a positive definite Hessian, a negligible Newton
step, and a gradient that follows the quadratic model well beyond that step. x³ near 0 passes the
first two and fails the third. Any other stationary point is a flat minimum at best.
"""

import math
from dataclasses import dataclass, replace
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
from solver.newton.optimality.valley import Ground, Valley, explore
from solver.newton.options import DEFAULT_XTOL
from solver.newton.records import Point
from solver.newton.scales import least_visible_change, rounding_error
from solver.objective import Array, Hessian, Mask


class Doubt(Enum):
    """Why a point that nothing could improve is not confirmed."""

    SLOPE = auto()
    PLATEAU = auto()
    RUNAWAY = auto()
    PRECISION = auto()
    STAND_IN = auto()
    CURVATURE = auto()
    UNSEARCHED = auto()
    CONSTANT = auto()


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
    first_f: float
    drifting: bool
    far_out: bool  # x has grown by decades
    stopped: bool  # otherwise the iteration could go on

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
        if doubted := self._doubt() or self._stand_in():
            return Verdict(Point.UNCONFIRMED, self._degenerate, *doubted)
        return Verdict(Point.MINIMUM if self.is_strict else Point.FLAT_MINIMUM, self._degenerate)

    def _doubt(self) -> tuple[Doubt, Mask] | None:
        problem, x = self.evaluator.least_squares, self.iterate.x
        if problem is not None and not problem.is_representable:
            return Doubt.PRECISION, problem.free
        if self.is_strict or self.solves_least_squares:
            return None
        if problem is not None and problem.is_ill_conditioned:
            return Doubt.SLOPE, x != problem.x
        if self.valley.runaways is not None:
            return Doubt.RUNAWAY, self.valley.runaways
        if self.sloping.any():
            return Doubt.SLOPE, self.sloping
        if self._may_fall_for_ever():
            return Doubt.SLOPE, self.face
        if (lower := self.valley.lower) is not None:  # and no recovery could afford to go there
            moves = abs(lower.x - x) / self.sizes
            return Doubt.SLOPE, moves > moves.max() / 100
        # A valley whose floor could not be followed.
        slopes_outwards = -ddot(self.iterate.g, x) > tuning.DRIFT_GAIN * abs(self.iterate.f)
        if self.drifting and (slopes_outwards or self.valley.is_lost):
            return Doubt.RUNAWAY, abs(x) > abs(x).max() / 100
        if not self.spectrum.resolved:
            return Doubt.CURVATURE, self.face
        return None if self.plateau is None else (Doubt.PLATEAU, self.plateau)

    def _may_fall_for_ever(self) -> bool:
        """Far down, a slope may be shared by so many variables that each has too little to show.

        Or x is so large that its rounding drowns the slope, or even all that f has fallen.
        """
        f, promise = self.iterate.f, -ddot(self._projected_gradient, self.iterate.x)
        rounding = EPSILON * ddot(self._stiffness, self.sizes)  # if the terms of f cancel
        if self.far_out and f < 0 and self.first_f - f < tuning.DROWNED * rounding:
            return True
        return f < -tuning.RUNAWAY and max(promise, self.noise) > -tuning.DRIFT_GAIN * f

    def _stand_in(self) -> tuple[Doubt, Mask] | None:
        bounds = self.evaluator.bounds
        if bounds.stand_ins and (reached := bounds.on_stand_in(self.iterate.x)).any():
            return Doubt.STAND_IN, reached
        return None

    @cached_property
    def solves_least_squares(self) -> bool:
        """Orthogonal factors have found nothing lower, and the Hessian can add nothing to that."""
        problem = self.evaluator.least_squares
        return problem is not None and problem.is_solved_by(self.iterate.x)

    @cached_property
    def noise(self) -> float:
        return least_visible_change(self.iterate, self.hessian.diagonal(), self.sizes)

    @property
    def valley_noise(self) -> float:
        """Where f falls to zero at infinity, it is level once it has vanished."""
        vanished = min(tuning.VANISHING * abs(self.first_f), tuning.NEGLIGIBLE_F)
        return max(self.noise, vanished, tuning.UNDERFLOW)

    @cached_property
    def valley(self) -> Valley:
        if self.evaluator.objective.constant_hessian:
            return Valley()
        here = self.iterate
        coarse = rounding_error(replace(here, x=self.sizes), self.hessian.diagonal())
        if here.x.size > tuning.LONG_SUM:  # whose rounding is shared by every term that uses it
            coarse = max(coarse, tuning.LONG_SUM_NOISE * self.noise)
        ground = Ground(here, self.face, self.typical, self.valley_noise, coarse, self.stopped)
        return explore(self.evaluator, ground)

    @cached_property
    def plateau(self) -> Mask | None:
        """The variables whose effect has underflowed, at a point that has no other fault."""
        level = self.face & (self._stiffness < tuning.UNDERFLOW)
        if not level.any() or self.sloping.any():
            return None
        return level if has_fading_edge(self.evaluator, self.iterate, level, self.sizes) else None

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum(matrices.restricted(self.hessian, self.face), self.sizes[self.face])

    @cached_property
    def is_strict(self) -> bool:
        if (problem := self.evaluator.least_squares) and self.solves_least_squares:
            return problem.is_unique
        face, direction = self.face, self.direction
        gradient = self._projected_gradient[face]
        if not gradient.size:
            return True
        factor: Factor | None = direction.factor
        if not (direction.posdef and face.tobytes() == direction.free.tobytes()):
            factor = cholesky(matrices.restricted(self.hessian, face))
        if factor is None:
            return False
        step = factor.solve(-gradient)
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
        """The variables whose slope is too large, for their curvature or for the size of f.

        The second, a stricter form of the manual's B3, rules out a valley that is merely too narrow
        for the arithmetic to follow. It is waived where f is only a squared rounding error.
        """
        slopes, f = abs(self._projected_gradient), abs(self.iterate.f)
        stiffness = ddot(self._stiffness, self.sizes)
        sloping: Mask = slopes > self.tolerance * self._stiffness
        if sloping.any():
            sloping &= ~self._negligible_by_secant(sloping)
        if f > min((4 * EPSILON) ** 2 * stiffness, tuning.NEGLIGIBLE_F):
            b3 = np.minimum(self.tolerance, tuning.SECANT_DISTANCE / self.sizes)
            # A constant in f must excuse no slope, so f counts only as far as it is seen to vary.
            varies = abs(self.first_f - self.iterate.f) + tuning.SEEN_VARIATION * stiffness
            sloping |= slopes > b3 * (min(1, max(varies, abs(self.first_f))) + min(f, varies))
        return sloping

    def _negligible_by_secant(self, sloping: Mask) -> Mask:
        """Where H vanishes, as for x⁴, a slope is judged by the opposite one a way downhill.

        Worth: 2 runs confirmed.
        """
        downhill = -np.sign(self._projected_gradient) * sloping
        there = self.evaluator.beside(self.iterate, tuning.SECANT_DISTANCE * self.sizes * downhill)
        turned: Mask = there.g * downhill > tuning.SECANT_SLOPE * abs(self._projected_gradient)
        return turned & there.finite
