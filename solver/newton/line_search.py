"""A safeguarded cubic search along the path clip(x + α p), for both methods.

It stops at a step that lowers f enough and where the slope has fallen to `eta` of its first value.
Where a change in f is lost in rounding, the slopes at both ends stand in for it, after Hager and
Zhang (SIAM J. Optim. 16, 2005): they stay accurate long after differences of f have not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.newton.evaluations import Evaluator, Sample
from solver.newton.scales import tolerable_rise
from solver.objective import Array

SUFFICIENT_DECREASE = 1e-4
MOST_TRIALS = 60
FINEST_ETA = 1e-3  # with eta = 0 the search would end only at rounding
NARROWEST_BRACKET = 1e-4  # of the step
CRAMPED_STEP = 1e-3
STEEP = 0.2  # a Newton step on x⁴ leaves 0.3 of the slope, and one on exp(-x) leaves 0.37
LANDING = 1 - 1e-12  # a step this near a bound is taken to reach it


@dataclass(slots=True)
class Line:
    """Where and how far to search."""

    direction: Array
    bend: float = math.inf  # the step at which the first variable meets a bound
    longest: float = math.inf
    steep: float = 1.0  # lengthen a step whose slope is still above this share of the first
    # Given a rejected trial and a value, looks for a point near it that is below the value.
    correct: Callable[[Sample, float], Sample | None] | None = None


@dataclass(slots=True)
class Trial:
    step: float
    change: float  # in f since step 0; infinite for a point that is not usable
    slope: float
    sample: Sample
    cramped: bool = False  # f did not behave as a smooth function would


def search(
    evaluator: Evaluator, start: Sample, line: Line, eta: float, stepmx: float, noise: float
) -> Trial | None:
    """Return the best step found, or None if no step lowers f."""
    origin = Trial(0.0, 0.0, ddot(start.g, line.direction), start)
    if not -math.inf < origin.slope < 0:
        return None
    return _Search(evaluator, origin, line, eta, stepmx, noise).run()


class _Search:
    """A minimum lies between `best` and `beyond`, once there is a `beyond`."""

    def __init__(
        self,
        evaluator: Evaluator,
        origin: Trial,
        line: Line,
        eta: float,
        stepmx: float,
        noise: float,
    ) -> None:
        self._evaluator = evaluator
        self._origin = self._before = self._best = origin
        self._beyond: Trial | None = None
        self._line = line
        self._eta = max(eta, FINEST_ETA)
        self._stepmx = stepmx
        self._noise = noise
        self._longest = min(line.longest, stepmx / dnrm2(line.direction))
        self._widths = (math.inf, math.inf)

    def run(self) -> Trial | None:
        step = min(1.0, self._longest)
        for _ in range(MOST_TRIALS):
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
        best = self._best
        if best is self._origin:
            return None
        if self._beyond is not None:
            best.cramped = best.step < CRAMPED_STEP or abs(best.slope) > -0.9 * self._origin.slope
        return best

    def _try_step(self, step: float) -> Trial | None:
        """Evaluate one step, or return None if it leads to no new point."""
        start, bounds, moving = self._origin.sample, self._evaluator.bounds, self._line.direction
        x = start.x + (moving if step == 1 else step * moving)
        if step >= self._line.bend * LANDING:
            # Rounding must leave a variable neither past its bound nor a hair short of it.
            landed = bounds.room(start.x, moving) * LANDING <= step
            x = bounds.clip(np.where(landed, np.copysign(np.inf, moving), x))
            if step > self._line.bend:
                moving = np.where(landed, 0.0, moving)
        if x.tobytes() == self._best.sample.x.tobytes():
            return None
        sample = self._evaluator.at(x)
        slope, change = ddot(sample.g, moving), sample.f - start.f
        if not (sample.usable and math.isfinite(slope)):
            return Trial(step, math.inf, math.nan, sample)
        if -self._noise <= change <= tolerable_rise(start, self._noise):
            by_slopes = ddot(start.g + sample.g, x - start.x) / 2
            if abs(by_slopes) <= self._noise or change == 0:
                change = by_slopes
        return Trial(step, change, slope, sample)

    def _sufficient(self, step: float) -> float:
        return SUFFICIENT_DECREASE * min(step, self._line.bend) * self._origin.slope

    def _improve(self, trial: Trial) -> None:
        if trial.slope * (trial.step - self._best.step) > 0:
            self._beyond = self._best
        self._before, self._best = self._best, trial

    def _corrected(self, trial: Trial) -> Trial | None:
        """A first trial that plainly climbs gets one chance to be mended."""
        first, start = self._best is self._origin and self._beyond is None, self._origin.sample
        if not (self._line.correct and first and 100 * self._noise < trial.change < math.inf):
            return None
        mended = self._line.correct(trial.sample, start.f + self._sufficient(trial.step))
        if mended is None or dnrm2(mended.x - start.x) > self._stepmx:
            return None
        return Trial(trial.step, mended.f - start.f, 0.0, mended)

    def _is_done(self) -> bool:
        best, beyond, first_slope = self._best, self._beyond, self._origin.slope
        if best is self._origin:
            return False
        if self._evaluator.nf >= self._evaluator.maxcal:
            return True
        flat_enough = abs(best.slope) <= -self._eta * first_slope
        if beyond is None:
            steep = best.slope < self._line.steep * first_slope
            return best.step >= self._longest or (flat_enough and not steep)
        narrow = 0.2 if beyond.change == math.inf else NARROWEST_BRACKET
        return flat_enough or abs(beyond.step - best.step) <= narrow * best.step

    def _extrapolated(self) -> float:
        before, best = self._before, self._best
        share = _cubic_minimum(before, best)
        if share > 1:
            step = before.step + share * (best.step - before.step)
            step = min(max(step, 1.1 * best.step), 10 * best.step)
        else:
            step = (4 if best.slope <= 0.7 * before.slope else 2) * best.step
        return min(step, self._longest)

    def _narrowed(self, beyond: Trial) -> float:
        best = self._best
        width = beyond.step - best.step
        if beyond.change == math.inf:
            share = 0.5 if best.step or beyond.step > 0.1 else 0.1
        else:
            share = _cubic_minimum(best, beyond)
            slow = abs(width) > 0.5 * self._widths[0]
            share = 0.5 if slow or math.isnan(share) else min(max(share, 0.1), 0.9)
        self._widths = (self._widths[1], abs(width))
        step = best.step + share * width
        # A step that would fall short of the first bound tries the bound itself.
        return self._line.bend if best.step < step < self._line.bend < beyond.step else step


def _cubic_minimum(a: Trial, b: Trial) -> float:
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
