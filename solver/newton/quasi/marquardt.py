"""Levenberg-Marquardt steps for a function that gives its residuals, at one call a step.

The trust region is measured in the variables' sizes, and met as by Moré (The Levenberg-Marquardt
algorithm: implementation and theory, 1978). The Jacobian is differenced only when Broyden's update
has stopped predicting the fall in f. A trial that misses shows how the residuals bend along it, and
is corrected for that, as by geodesic acceleration. A descent that is slow, or ends where the
Jacobian has lost rank, is made again with the columns' lengths as the measure. Nothing is judged.

Worth, on 400 runs like those of `make bench ARGS=calls`: the updates save 23% of the calls, and the
corrections 8%. The second descent brings 4 more to their best value.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import matrices
from solver.linalg.least_squares import EXACTLY_ZERO
from solver.linalg.secant import LowRankFactor
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.line_search import Path
from solver.newton.loop import State
from solver.newton.methods.direction import Direction
from solver.newton.quasi.approach import Approach
from solver.objective import Array, CostlyResiduals, Mask


class _Trial(NamedTuple):
    x: Array
    residuals: Array
    fall: float  # in f, and minus infinity where it is undefined


class Marquardt(Approach):
    _column_lengths: Array | None = None  # the longest seen, if they are the measure

    def run(self, report: Callable[[State], None], most_evaluations: float = math.inf) -> None:
        state, evaluator = self.state, self.evaluator
        start, allowed = state.iterate, most_evaluations - evaluator.nf
        is_first = state.niter == 0
        self._descend(report, most_evaluations)
        if is_first and state.niter and (evaluator.nf >= most_evaluations or self._has_lost_rank()):
            self._descend_again(start, report, evaluator.nf + 2 * allowed)
        self.progress.reset()
        state.iterate = self.search.sharpened(state.iterate)
        state.direction = state.direction or self._direction(state.iterate)

    def _descend(self, report: Callable[[State], None], most_evaluations: float) -> None:
        x, evaluator = self.state.iterate.x, self.evaluator
        self._objective = cast(CostlyResiduals, self.search.objective)
        self._residuals = self._objective.residual_values(x)
        goes_on = self._difference()
        self._radius = tuning.FIRST_RADIUS * dnrm2(self.sizes / self._measure)
        if self._column_lengths is not None:
            self._radius *= tuning.SECOND_RADIUS
        while goes_on and not self.progress.unbounded and evaluator.nf < most_evaluations:
            evaluator.poll()
            goes_on = self._iterate(report)

    def _has_lost_rank(self) -> bool:
        """A term has faded or merged with another, and the residuals have not vanished."""
        here = self.state.iterate
        columns = (self._jacobian * self.sizes)[:, self.evaluator.bounds.inside(here.x)]
        if not columns.size or here.f <= tuning.NEGLIGIBLE_SQUARES * self.progress.start.f:
            return False
        singular = np.linalg.svd(columns, compute_uv=False)
        return bool(singular[-1] <= tuning.LOST_RANK * max(singular[0], math.sqrt(here.f)))

    def _descend_again(
        self, start: Iterate, report: Callable[[State], None], most_evaluations: float
    ) -> None:
        """By another measure, and unreported. The run jumps to its end if that is lower."""
        other = Marquardt(self.search, State(start), self.typical)
        other._column_lengths = np.zeros(start.x.size)
        other._descend(lambda _: None, min(most_evaluations, self.settings.maxcal / 2))
        here, end = self.state.iterate, other.state.iterate
        is_lower = end.f < (1 - tuning.RESTART_GAIN) * here.f
        if is_lower and dnrm2(end.x - here.x) <= self.settings.stepmx:
            report(self.state)
            self.state.advance(end, self.progress, 0.0, other._curvatures())

    @property
    def _measure(self) -> Array:
        """The unit of each variable in the trust region."""
        if (lengths := self._column_lengths) is None:
            return self.sizes
        return np.where(lengths > 0, 1 / lengths, self.sizes)

    def _iterate(self, report: Callable[[State], None]) -> bool:
        """False once even a differenced Jacobian promises nothing."""
        state, here, is_fresh = self.state, self.state.iterate, self._updates == 0
        x, inverse = self._within_bounds()
        state.direction = direction = self._described(x - here.x)
        image, noise = self._jacobian @ (x - here.x), self.noise(direction.curvatures)
        promise = -ddot(image, 2 * self._residuals + image)
        shortest = tuning.SHORTEST_SECANT_STEP * self.settings.xtol
        is_over = not (promise > noise and matrices.max_norm((x - here.x) / self.sizes) > shortest)
        # Updates alone converge to where the residuals are normal to an old Jacobian.
        is_spent = self._updates > 1 and not inverse.damping and promise < tuning.SPENT * here.f
        if is_over or is_spent or self.progress.stalled:
            self.progress.reset()
            return not is_fresh and self._difference()
        report(state)
        if (trial := self._trial(x)) is None:
            return False
        length = dnrm2((x - here.x) / self._measure)
        if is_fresh:
            trial = self._corrected(trial, inverse, self._residuals + image, promise, length)
        ratio = trial.fall / promise
        if ratio > tuning.GOOD_RATIO:
            self._radius = max(self._radius, 2 * length)
        elif ratio < tuning.POOR_RATIO and is_fresh:
            self._radius = min(self._radius, length) / (2 if trial.fall > -here.f else 4)
        if ratio > tuning.SUFFICIENT_DECREASE:
            self._update(trial)
            there = self.evaluator.iterate(trial.x, *self._value_and_gradient())
            state.advance(there, self.progress, noise, direction.curvatures)
        return ratio >= tuning.KEPT_JACOBIAN or self._updates == 0 or self._difference()

    def _trial(self, x: Array) -> _Trial | None:
        if (residuals := self.search.residuals(x)) is None:
            return None
        fall = self.state.iterate.f - ddot(residuals, residuals)
        return _Trial(x, residuals, fall if math.isfinite(fall) else -math.inf)

    def _corrected(
        self, trial: _Trial, inverse: "_Inverse", aim: Array, promise: float, length: float
    ) -> _Trial:
        """Steer the residuals back to those that the model foresaw, while that promises a gain."""
        here = self.state.iterate
        for _ in range(tuning.MOST_CORRECTIONS):
            if not -math.inf < trial.fall < tuning.KEPT_JACOBIAN * promise:
                break
            x = self.evaluator.bounds.clip(trial.x + inverse.step(trial.residuals - aim))
            hoped = trial.residuals + self._jacobian @ (x - trial.x)
            gain = here.f - ddot(hoped, hoped) - max(trial.fall, 0)
            is_short = dnrm2((x - trial.x) / self._measure) <= tuning.MOST_BEND * length
            is_allowed = is_short and dnrm2(x - here.x) <= self.settings.stepmx
            if not (is_allowed and gain > tuning.POOR_RATIO * promise):
                break
            if (other := self._trial(x)) is None or not other.fall > trial.fall:
                break
            trial = other
        return trial

    def _update(self, trial: _Trial) -> None:
        step = trial.x - self.state.iterate.x
        miss, row = trial.residuals - self._residuals - self._jacobian @ step, step / self.sizes**2
        self._jacobian: Array = self._jacobian + np.outer(miss, row / ddot(row, step))
        self._residuals = trial.residuals
        self._updates: int = self._updates + 1

    def _difference(self) -> bool:
        x = self.state.iterate.x
        jacobian = self._objective.jacobian(x, self._residuals, self.search.forward)
        if not np.isfinite((jacobian * self.sizes) ** 2).all():
            return False
        self._jacobian, self._updates = jacobian, 0
        if self._column_lengths is not None:
            self._column_lengths = np.maximum(
                self._column_lengths, np.linalg.norm(jacobian, axis=0)
            )
        self.state.iterate = self.evaluator.iterate(x, *self._value_and_gradient())
        return True

    def _value_and_gradient(self) -> tuple[float, Array]:
        return float(self._residuals @ self._residuals), 2 * self._residuals @ self._jacobian

    def _within_bounds(self) -> tuple[Array, "_Inverse"]:
        """Go as far as the first bound, and on from there with its variable held."""
        here, bounds, sizes = self.state.iterate, self.evaluator.bounds, self._measure
        x, free, radius = here.x, ~bounds.blocked(here.x, -here.g), self._radius
        for _ in range(tuning.MOST_FACES):
            residuals = self._residuals + self._jacobian @ (x - here.x)
            inverse = _Inverse(self._jacobian, free, sizes, residuals, radius)
            shares = bounds.breakpoints(x, p := inverse.step(residuals))
            share = min(shares.min(), 1.0)
            held = shares * tuning.ON_BREAKPOINT <= share
            x = bounds.clip(np.where(held, np.copysign(np.inf, p), x + share * p))
            free, radius = free & ~held, self._radius - dnrm2((x - here.x) / sizes)
            if share == 1 or not radius > 0:
                break
        excess = dnrm2(x - here.x) / self.settings.stepmx
        return bounds.clip(here.x + (x - here.x) / excess) if excess > 1 else x, inverse

    def _curvatures(self) -> Array:
        squares: Array = (self._jacobian**2).sum(axis=0)
        return np.maximum(2 * squares, tuning.UNDERFLOW)

    def _described(self, step: Array) -> Direction:
        """For reports, in which the model's diagonal stands in for its factors."""
        here = self.state.iterate
        free = ~self.evaluator.bounds.blocked(here.x, -here.g)
        curvatures = self._curvatures()
        factor = LowRankFactor(curvatures[free], np.empty((0, free.sum())), np.empty(0))
        return Direction(free, factor, False, dnrm2(here.g * free), curvatures, Path(step))


class _Inverse:
    """Of the Jacobian's free columns, damped until the step for these residuals fits the radius."""

    def __init__(
        self, jacobian: Array, free: Mask, sizes: Array, residuals: Array, radius: float
    ) -> None:
        left, singular, right = np.linalg.svd((jacobian * sizes)[:, free], full_matrices=False)
        kept = singular > EXACTLY_ZERO * singular.max(initial=0)
        self._free, self._left, self._right = free, left[:, kept], right[kept] * sizes[free]
        largest = singular.max(initial=0) or 1.0
        shares, self.damping = singular[kept] / largest, 0.0
        pulls = shares * (residuals @ self._left) / largest
        for _ in range(tuning.MOST_PROBES):  # Newton's method on the reciprocal of the length
            parts = pulls / (squares := shares * shares + self.damping)
            if not (length := np.linalg.norm(parts)) > tuning.RADIUS_SLACK * radius:
                break
            self.damping += (length / radius - 1) / ((parts / length) ** 2 / squares).sum()
        self._gains = shares / squares / largest

    def step(self, residuals: Array) -> Array:
        step = -(residuals @ self._left * self._gains) @ self._right
        return matrices.expanded(step, self._free)
