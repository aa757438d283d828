"""A safeguarded cubic search along the projected path clip(x + α p), for both methods.

It brackets and then narrows until the strong Wolfe conditions hold (Nocedal and Wright, Numerical
Optimization, 2006, section 3.5): f has fallen enough, and the slope is within `eta` of its first
value. Where a change in f is lost in rounding, the slopes at both ends stand in for it, as in the
approximate Wolfe conditions of Hager and Zhang (SIAM J. Optim. 16, 2005).

Worth, by `make bench ARGS=ablation`: those conditions save 12% of the evaluations. Extrapolating a
step that is still steep solves 9 runs, of which 8 would be false successes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.options import Settings
from solver.newton.scales import tolerable_rise
from solver.objective import Array


@dataclass(slots=True)
class Path:
    """Where and how far to search."""

    p: Array
    breakpoint: float = math.inf  # the step at which the first variable meets a bound
    longest: float = math.inf
    steep: float = 1.0  # extrapolate while the slope is above this share of the first
    # The second-order correction: given a rejected trial, seeks a point near it below a value.
    correct: Callable[[Iterate, float], Iterate | None] | None = None


class OnPath(Protocol):
    step: float
    change: float
    slope: float


@dataclass(slots=True)
class Trial:
    step: float
    change: float  # in f since step 0; infinite where f or its slope is not finite
    slope: float
    iterate: Iterate


def line_search(
    evaluator: Evaluator, start: Iterate, path: Path, settings: Settings, noise: float
) -> Trial | None:
    """Return the best step found, or None if no step lowers f."""
    origin = Trial(0.0, 0.0, ddot(start.g, path.p), start)
    if not -math.inf < origin.slope < 0:
        return None
    return _Search(evaluator, origin, path, settings, noise).run()


class _Search:
    """A minimum lies between `best` and `beyond`, once there is a `beyond`."""

    def __init__(
        self, evaluator: Evaluator, origin: Trial, path: Path, settings: Settings, noise: float
    ) -> None:
        self._evaluator = evaluator
        self._origin = self._before = self._best = origin
        self._beyond: Trial | None = None
        self._path = path
        self._eta = max(settings.eta, tuning.FINEST_ETA)
        self._stepmx = settings.stepmx
        self._noise = noise
        self._longest = min(path.longest, settings.stepmx / dnrm2(path.p))
        self._widths = (math.inf, math.inf)

    def run(self) -> Trial | None:
        step = min(1.0, self._longest)
        for _ in range(tuning.MOST_TRIALS):
            trial = self._try_step(step)
            if trial is None:
                break
            if trial.change < min(self._best.change, self._sufficient(step)):
                self._improve(trial)
            elif corrected := self._corrected(trial):
                return corrected
            else:
                self._beyond = trial
            if self._is_done():
                break
            step = self._extrapolated() if self._beyond is None else self._narrowed(self._beyond)
        return None if self._best is self._origin else self._best

    def _try_step(self, step: float) -> Trial | None:
        """Evaluate one step, or return None if it leads to no new point."""
        start, bounds, tangent = self._origin.iterate, self._evaluator.bounds, self._path.p
        x = start.x + (tangent if step == 1 else step * tangent)
        if step >= self._path.breakpoint * tuning.ON_BREAKPOINT:
            # Rounding must leave a variable neither past its bound nor a hair short of it.
            stopped = bounds.breakpoints(start.x, tangent) * tuning.ON_BREAKPOINT <= step
            x = bounds.clip(np.where(stopped, np.copysign(np.inf, tangent), x))
            if step > self._path.breakpoint:
                tangent = np.where(stopped, 0.0, tangent)
        if x.tobytes() == self._best.iterate.x.tobytes():
            return None
        end = self._evaluator.at(x)
        slope = ddot(end.g, tangent)
        if not (end.finite and math.isfinite(slope)):
            return Trial(step, math.inf, math.nan, end)
        return Trial(step, change_in_f(start, end, self._noise), slope, end)

    def _sufficient(self, step: float) -> float:
        return tuning.SUFFICIENT_DECREASE * min(step, self._path.breakpoint) * self._origin.slope

    def _improve(self, trial: Trial) -> None:
        if trial.slope * (trial.step - self._best.step) > 0:
            self._beyond = self._best
        self._before, self._best = self._best, trial

    def _corrected(self, trial: Trial) -> Trial | None:
        """A first trial that plainly climbs is corrected before it is shortened."""
        first, start = self._best is self._origin and self._beyond is None, self._origin.iterate
        climbs = tuning.CORRECTED_RISE * self._noise < trial.change < math.inf
        if not (self._path.correct and first and climbs):
            return None
        end = self._path.correct(trial.iterate, start.f + self._sufficient(trial.step))
        if end is None or dnrm2(end.x - start.x) > self._stepmx:
            return None
        return Trial(trial.step, end.f - start.f, 0.0, end)

    def _is_done(self) -> bool:
        best, beyond, first_slope = self._best, self._beyond, self._origin.slope
        if best is self._origin:
            return False
        if self._evaluator.nf >= self._evaluator.maxcal:
            return True
        wolfe = abs(best.slope) <= -self._eta * first_slope
        if beyond is None:
            steep = best.slope < self._path.steep * first_slope
            return best.step >= self._longest or (wolfe and not steep)
        defined = beyond.change < math.inf
        narrow = tuning.NARROWEST_BRACKET if defined else tuning.NARROWEST_AT_DOMAIN_EDGE
        return wolfe or abs(beyond.step - best.step) <= narrow * best.step

    def _extrapolated(self) -> float:
        before, best = self._before, self._best
        share = cubic_minimum(before, best)
        if share > 1:
            step = before.step + share * (best.step - before.step)
            step = min(max(step, tuning.LEAST_GROWTH * best.step), tuning.MOST_GROWTH * best.step)
        else:
            step = (4 if best.slope <= tuning.STILL_STEEP * before.slope else 2) * best.step
        return min(step, self._longest)

    def _narrowed(self, beyond: Trial) -> float:
        """Interpolate, or bisect if two trials have not halved the bracket."""
        best, margin = self._best, tuning.SAFEGUARD
        width = beyond.step - best.step
        if beyond.change == math.inf:
            share = 0.5 if best.step or beyond.step > margin else margin
        else:
            share = cubic_minimum(best, beyond)
            slow = abs(width) > self._widths[0] / 2
            share = 0.5 if slow or math.isnan(share) else min(max(share, margin), 1 - margin)
        self._widths = (self._widths[1], abs(width))
        step, breakpoint = best.step + share * width, self._path.breakpoint
        # A step that would fall short of the first bound tries the bound itself.
        return breakpoint if best.step < step < breakpoint < beyond.step else step


def change_in_f(start: Iterate, end: Iterate, noise: float) -> float:
    """The difference of the values, or the trapezoid rule on the slopes if rounding hides that."""
    change = end.f - start.f
    if -noise <= change <= tolerable_rise(start, noise):
        by_slopes: float = ddot(start.g + end.g, end.x - start.x) / 2
        if abs(by_slopes) <= noise or change == 0:
            return by_slopes
    return change


def cubic_minimum(a: OnPath, b: OnPath) -> float:
    """The minimum of the cubic through two trials, as a share of the way from a to b, or NaN."""
    width = b.step - a.step
    slope_a, slope_b, rise = a.slope * width, b.slope * width, b.change - a.change
    scale = max(abs(slope_a), abs(slope_b), abs(rise)) or 1.0
    slope_a, slope_b, rise = slope_a / scale, slope_b / scale, rise / scale
    square, cube = 3 * rise - 2 * slope_a - slope_b, slope_a + slope_b - 2 * rise
    discriminant = square * square - 3 * cube * slope_a
    if not discriminant >= 0:
        return math.nan
    denominator = square + math.sqrt(discriminant)
    return -slope_a / denominator if denominator > 0 else math.nan
