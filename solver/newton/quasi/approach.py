"""Quasi-Newton steps, which bring a run near its end before any Hessian is differenced.

Each step minimizes a `SecantModel` within the bounds, face by face, as L-BFGS-B does on one face
(Byrd, Lu, Nocedal and Zhu, SIAM J. Sci. Comput. 16, 1995). The change in gradient is scaled to give
the curvature at the step's end, from the values as well (Biggs, J. Inst. Math. Appl. 8, 1971).
Differences are forward until the steps are nearly as short as theirs, or a search fails (Gill,
Murray and Wright, Practical Optimization, 1981, section 4.6). Nothing is judged here.

Worth, on the 120 runs of `make bench ARGS=calls` that it was tuned on, given gradients: the scaling
by values saves 5% of the calls, and units from the start 16%.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import matrices
from solver.linalg.secant import SecantModel
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.newton.evaluator import Iterate
from solver.newton.line_search import Path
from solver.newton.loop import State
from solver.newton.methods.direction import Direction
from solver.newton.quasi.search import FrugalSearch
from solver.newton.scales import rounding_error
from solver.newton.stopping import SecantProgress
from solver.objective import Array


class Approach:
    def __init__(self, search: FrugalSearch, state: State, typical: Array) -> None:
        self.evaluator, self.settings = evaluator, settings = search.evaluator, search.settings
        self.search, self.state, self.typical = search, state, typical
        start, bounds = state.iterate, evaluator.bounds
        units = self.sizes
        self.progress = SecantProgress(start, self.typical, settings.xtol, keeps_path=False)
        # Starts of like size are taken to be in one unit. Of many, a few are near zero by chance.
        ordered, outliers = np.sort(units), units.size // 10
        is_spread = ordered[-1 - outliers] > tuning.SPREAD_OF_UNITS * ordered[outliers]
        self._units = units if is_spread else np.full(units.size, units.max())
        self._reach = tuning.FIRST_REACH
        slope = dnrm2(np.where(bounds.blocked(start.x, -start.g), 0.0, start.g) * self._units)
        curvatures = (slope or 1.0) / self._reach / self._units / self._units
        self._model = SecantModel(np.clip(curvatures, tuning.UNDERFLOW, 1 / tuning.UNDERFLOW))

    @property
    def sizes(self) -> Array:
        return np.maximum(abs(self.state.iterate.x), self.typical)

    def noise(self, curvatures: Array) -> float:
        here = self.state.iterate
        return max(rounding_error(here, curvatures), self.search.objective.noise(here.f))

    def run(self, report: Callable[[State], None], most_evaluations: float = math.inf) -> None:
        """Iterate while that gains anything. The last gradient is as good as can be had."""
        state, progress = self.state, self.progress
        while True:
            self.evaluator.poll()
            state.direction = direction = self._direction(state.iterate)
            is_over = progress.unbounded or self.evaluator.nf >= most_evaluations
            if not is_over and (successor := self._successor(direction, report)):
                self.move_to(successor, direction.curvatures)
                continue
            progress.reset()
            if not self.search.forward:
                return
            state.iterate = self.search.sharpened(state.iterate)

    def move_to(self, there: Iterate, curvatures: Array) -> None:
        here = self.state.iterate
        step = there.x - here.x
        held = (step == 0) & ~self.evaluator.bounds.inside(here.x)
        change = np.where(held, 0.0, there.g - here.g)
        self._model.update(step, _at_far_end(here, there) * change)
        self._reach = max(tuning.REACH_GROWTH * dnrm2(step / self._units), self._reach / 2)
        self.state.advance(there, self.progress, self.noise(curvatures), curvatures)

    def _successor(self, direction: Direction, report: Callable[[State], None]) -> Iterate | None:
        here, p = self.state.iterate, direction.path.p
        shortest = tuning.SHORTEST_SECANT_STEP * self.settings.xtol
        if self.search.forward:
            shortest = max(shortest, tuning.SHORTEST_FORWARD_STEP)
        if self.progress.stalled or not matrices.max_norm(p / self.sizes) > shortest:
            return None
        report(self.state)
        p = p / max(dnrm2(p / self._units) / self._reach, 1)
        return self.search.along(here, p, self.noise(direction.curvatures))

    def _direction(self, here: Iterate) -> Direction:
        bounds, model = self.evaluator.bounds, self._model
        free = ~bounds.blocked(here.x, -here.g)
        factor, gradient = model.factor(free), here.g[free]
        p = matrices.expanded(factor.solve(-gradient), free)
        if bounds.first_breakpoint(here.x, p) < 1:
            p = _step_within(bounds, model, here, p)
        gpjnrm = dnrm2(gradient) if gradient.size else 0.0
        return Direction(free, factor, False, gpjnrm, model.diagonal(), Path(p))


def _at_far_end(here: Iterate, there: Iterate) -> float:
    """The curvature at the end of a step over its mean, by the cubic through both ends."""
    step, fall = there.x - here.x, here.f - there.f
    mean = ddot(there.g - here.g, step)
    if not (mean > 0 and fall > tuning.CLEAR_FALL * abs(here.f)):
        return 1.0
    ratio: float = 1 + 3 * (2 * fall + ddot(here.g + there.g, step)) / mean
    return min(max(ratio, 1 / tuning.MOST_CUBIC_FACTOR), tuning.MOST_CUBIC_FACTOR)


def _step_within(bounds: Bounds, model: SecantModel, here: Iterate, p: Array) -> Array:
    """Search the model along the projected step, and go on from there on the face that is met."""
    x, slopes = here.x, here.g
    for _ in range(tuning.MOST_FACES):
        for share in tuning.FACE_SHARES:
            end = bounds.clip(x + share * p)
            change = model.times(end - x)
            first, mean = ddot(slopes, end - x), ddot(slopes + change / 2, end - x)
            if mean < tuning.SUFFICIENT_DECREASE * first < 0:
                break
        else:
            break
        is_whole = np.array_equal(end, x + p)
        x, slopes = end, slopes + change
        if is_whole:
            break
        free = ~bounds.blocked(x, -slopes)
        p = matrices.expanded(model.factor(free).solve(-slopes[free]), free)
    return x - here.x
