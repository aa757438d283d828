"""The end of a run that has too many variables for a Hessian to be differenced whole.

The conditions for a strict minimum are those of `optimality.conditions`. Here conjugate gradients
test them, on products that are differences of the gradient, as in a truncated Newton method
(Nocedal and Wright, Numerical Optimization, 2006, section 7.1). A Newton step or negative curvature
that they find is followed. There are no other recoveries, so no point is called a flat minimum.

Worth: without it, no function of more than 5,000 variables could be confirmed without its Hessian.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import LARGEST_DENSE_ORDER, matrices
from solver.linalg.cholesky import dense_cholesky
from solver.linalg.conjugate_gradients import Outcome, conjugate_gradients
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.loop import State
from solver.newton.optimality.conditions import Doubt, Verdict
from solver.newton.options import DEFAULT_XTOL
from solver.newton.quasi.approach import Approach
from solver.newton.records import Point, Termination
from solver.newton.scales import least_visible_change, rounding_error
from solver.objective import Array, CostlyObjective


def run_by_products(
    approach: Approach, report: Callable[[State], None], most_factored: int, most_evaluations: float
) -> Termination:
    """The Hessian of up to `most_factored` free variables is factored for the result."""
    state, idle = approach.state, 0
    while True:
        if approach.progress.unbounded:
            return Termination.UNBOUNDED
        point = _Examination(approach)
        doubt, lower = point.examine()
        if (
            lower is None
            or approach.evaluator.nf >= most_evaluations
            or (idle := idle + (lower.f > point.here.f - point.noise)) > tuning.PATIENCE
        ):
            break
        report(state)
        approach.move_to(lower, point.direction.curvatures)
        approach.run(report, most_evaluations)
    suspects, direction = point.face, point.direction
    direction.posdef = doubt is None
    if doubt is None and 0 < np.count_nonzero(direction.free) <= most_factored:
        point.factor_whole()
    if doubt is None and (reached := approach.evaluator.bounds.on_stand_in(point.here.x)).any():
        doubt, suspects = Doubt.STAND_IN, reached
    if doubt is None:
        state.verdict = Verdict(Point.MINIMUM, degenerate=False)
    else:
        state.verdict = Verdict(Point.UNCONFIRMED, False, doubt, suspects)
    if direction.posdef:
        return Termination.CONVERGED
    is_unbounded = approach.evaluator.saw_minus_infinity or approach.progress.ran_away
    return Termination.UNBOUNDED if is_unbounded else Termination.NO_LOWER_POINT


class _Examination:
    """Vectors have an element for every variable, which is zero off the face."""

    def __init__(self, approach: Approach) -> None:
        assert approach.state.direction is not None
        self.here, self.direction = approach.state.iterate, approach.state.direction
        self._evaluator, self._search = approach.evaluator, approach.search
        self._objective = cast(CostlyObjective, approach.evaluator.objective)
        self._bounds = bounds = approach.evaluator.bounds
        self._stepmx = approach.settings.stepmx
        self._tolerance = tuning.TOLERANCE * max(approach.settings.xtol, DEFAULT_XTOL)
        widths = np.where(bounds.movable, bounds.upper - bounds.lower, np.inf)
        self._sizes, curvatures = np.minimum(approach.sizes, widths), self.direction.curvatures
        self.noise = least_visible_change(self.here, curvatures, self._sizes)
        near_zero = abs(self.here.g) <= tuning.NEAR_ZERO_MULTIPLIER * curvatures * self._sizes
        self.face = bounds.movable & (near_zero | self.direction.free)
        self._scale = self.face / np.sqrt(curvatures)

    def examine(self) -> tuple[Doubt | None, Iterate | None]:
        """What is in doubt, and a lower point if that shows one."""
        here, sizes = self.here, self._sizes
        if not self.face.any():
            return None, None
        slopes = here.g * self.direction.free * self._scale
        newton, outcome, last = self._solve(-slopes, tuning.PRODUCT_STEP_TOLERANCE)
        distance = matrices.max_norm(newton / sizes)
        if not distance <= self._tolerance:
            noise = rounding_error(here, self.direction.curvatures)
            return Doubt.SLOPE, self._search.along(here, newton, noise) or self._lower_along(last)
        if outcome is Outcome.SOLVED:
            # No element is small, so that each variable is put to the test.
            random = np.random.default_rng(0).uniform(-1, 1, sizes.size)
            step, outcome, last = self._solve(
                (random + np.sign(random)) * self.face, tuning.PRODUCT_TOLERANCE
            )
            if outcome is Outcome.SOLVED:
                distance = max(tuning.PRODUCT_RADIUS * distance, DEFAULT_XTOL)
                share = distance / matrices.max_norm(step / sizes)
                if all(self._model_holds_at(side * share * step, share) for side in (1, -1)):
                    return None, None
                last = step
        return Doubt.UNSEARCHED, self._lower_along(last)

    def factor_whole(self) -> None:
        free = self.direction.free
        places = np.arange(free.size)
        rows = np.array([self._times(1.0 * (places == i))[free] for i in places[free]])
        self._evaluator.nh += 1
        self.direction.factor = dense_cholesky((rows + rows.T) / 2) or self.direction.factor

    def _solve(self, b: Array, tolerance: float) -> tuple[Array, Outcome, Array]:
        """In no more products than a whole Hessian would take, and fewer if one can be had."""
        scale, most = self._scale, b.size // (4 if b.size <= LARGEST_DENSE_ORDER else 1)
        solution, outcome, last = conjugate_gradients(
            lambda v: scale * self._times(scale * v), b, most, tolerance
        )
        return scale * solution, outcome, scale * last

    def _times(self, vector: Array) -> Array:
        if not 0 < (length := matrices.max_norm(vector / self._sizes)) < math.inf:
            return vector * length
        product = self._objective.product(self.here.x, vector)
        return np.where(self.face, -product if self._evaluator.maximize else product, 0.0)

    def _model_holds_at(self, step: Array, least_change: float) -> bool:
        """The step should change each scaled slope by at least `least_change`."""
        here = self.here
        there = self._evaluator.beside(here, self._bounds.reflected(here.x, step))
        error = self._scale * (there.g - here.g - self._times(there.x - here.x))
        jumped = here.f - there.f > tuning.JUMP * (1 + abs(here.f))
        allowed = math.sqrt(tuning.MODEL_ERROR) * least_change
        return there.finite and not jumped and bool((abs(error) <= allowed).all())

    def _lower_along(self, ray: Array) -> Iterate | None:
        length = matrices.max_norm(ray / self._sizes)
        if not 0 < length < math.inf:
            return None
        for distance in tuning.PRODUCT_RAY:
            step = min(distance / length, self._stepmx / dnrm2(ray)) * ray
            for side in (step, -step):
                there = self._evaluator.beside(self.here, side)
                if there.finite and there.f < self.here.f - self.noise:
                    return there
        return None
