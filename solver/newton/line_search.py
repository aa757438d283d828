"""A safeguarded cubic search along the path clip(x + α p), for both methods.

It stops at a step that lowers f enough and where the slope has fallen to `eta` of its first value.
Where a change in f is lost in rounding, the slopes at both ends stand in for it, after Hager and
Zhang (SIAM J. Optim. 16, 2005): they stay accurate long after differences of f have not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.newton.evaluations import Evaluator, Sample
from solver.objective import Array

SUFFICIENT_DECREASE = 1e-4
MOST_TRIALS = 60
FINEST_ETA = 1e-3  # with eta = 0 the search would end only at rounding


@dataclass(slots=True)
class Line:
    """Where and how far to search."""

    direction: Array
    bend: float = math.inf  # the step at which the first variable meets a bound
    longest: float = math.inf
    steep: float = 1.0  # lengthen a step whose slope is still above this share of the first
    # Moves a point that left a curved valley back towards its floor, hoping to get below a value.
    correct: Callable[[Sample, float], Sample | None] | None = None


class Trial(NamedTuple):
    step: float
    change: float  # in f since step 0; infinite for a point that is not usable
    slope: float
    sample: Sample


def search(
    evaluator: Evaluator, start: Sample, line: Line, eta: float, stepmx: float, noise: float
) -> Trial | None:
    """Return the best step found, or None if no step lowers f."""
    origin = Trial(0.0, 0.0, ddot(start.g, line.direction), start)
    if not -math.inf < origin.slope < 0:
        return None
    longest = min(line.longest, stepmx / dnrm2(line.direction))
    flat_enough = -max(eta, FINEST_ETA) * origin.slope
    best, beyond, step = origin, None, min(1.0, longest)
    for _ in range(MOST_TRIALS):
        trial = _try_step(evaluator, origin, line, step, noise)
        if trial is None:
            break
        if not _improves(trial, best, origin, line):
            if (
                line.correct
                and best is origin
                and trial.sample.usable
                and beyond is None
                and trial.change > 100 * noise
            ):
                target = start.f + SUFFICIENT_DECREASE * min(step, line.bend) * origin.slope
                floor = line.correct(trial.sample, target)
                if floor and dnrm2(floor.x - start.x) <= stepmx:
                    return Trial(step, floor.f - start.f, 0.0, floor)
            beyond = trial
        else:
            if trial.slope * (step - best.step) > 0:
                beyond = best
            before, best = best, trial
            steep = beyond is None and trial.slope < line.steep * origin.slope
            if abs(trial.slope) <= flat_enough and not steep:
                break
        if best is not origin and evaluator.nf == evaluator.maxcal:
            break
        if beyond is None:
            if step >= longest:
                break
            step = min(_extrapolated(before, best), longest)
        elif best is not origin and _good_enough(best, beyond, eta, origin):
            break
        elif best.step < line.bend < beyond.step and _stops_at_bend(best, beyond, line):
            step = line.bend
        else:
            step = _interpolated(best, beyond)
    return None if best is origin else best


def _try_step(
    evaluator: Evaluator, origin: Trial, line: Line, step: float, noise: float
) -> Trial | None:
    """Evaluate one step, or return None if it is too short to change x."""
    start, bounds, moving = origin.sample, evaluator.bounds, line.direction
    x = start.x + (moving if step == 1 else step * moving)
    if step >= line.bend * (1 - 1e-12):
        # Rounding must leave a variable neither past its bound nor a hair short of it.
        landed = bounds.room(start.x, moving) * (1 - 1e-12) <= step
        x = bounds.clip(np.where(landed, np.copysign(np.inf, moving), x))
        if step > line.bend:
            moving = np.where(landed, 0.0, moving)
    if x.tobytes() == start.x.tobytes():
        return None
    sample = evaluator.at(x)
    slope = ddot(sample.g, moving)
    if not (sample.usable and math.isfinite(slope)):
        return Trial(step, math.inf, math.nan, sample)
    change = sample.f - start.f
    if abs(change) <= noise:
        by_slopes = ddot(start.g + sample.g, x - start.x) / 2
        if abs(by_slopes) <= noise or change == 0:
            change = by_slopes
    return Trial(step, change, slope, sample)


def _improves(trial: Trial, best: Trial, origin: Trial, line: Line) -> bool:
    promised = min(trial.step, line.bend) * origin.slope
    return trial.change < best.change and trial.change <= SUFFICIENT_DECREASE * promised


def _good_enough(best: Trial, beyond: Trial, eta: float, origin: Trial) -> bool:
    """True if a bracket is narrow enough to settle for its better end."""
    if eta >= 0.5 and (beyond.change == math.inf or abs(best.slope) <= -eta * origin.slope):
        return True
    return abs(beyond.step - best.step) <= max(eta / 4, FINEST_ETA) * best.step


def _stops_at_bend(best: Trial, beyond: Trial, line: Line) -> bool:
    """True if the next trial would fall short of the first bound, which is then worth a try."""
    return _interpolated(best, beyond) < line.bend


def _interpolated(best: Trial, beyond: Trial) -> float:
    width = beyond.step - best.step
    if beyond.change == math.inf:
        return best.step + (0.5 if beyond.step > 0.1 else 0.1) * width
    share = _cubic_minimum(best, beyond)
    nearest = 0.1 if best.step == 0 else 0.01
    return best.step + (0.5 if math.isnan(share) else min(max(share, nearest), 0.9)) * width


def _extrapolated(before: Trial, best: Trial) -> float:
    share = _cubic_minimum(before, best)
    if not share > 1:
        return (4 if best.slope <= 0.7 * before.slope else 2) * best.step
    step = before.step + share * (best.step - before.step)
    return min(max(step, 1.1 * best.step), 10 * best.step)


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
