"""A line search that pays for a gradient only at the point that it means to accept.

Values alone narrow the step, by parabolas, and a slope that comes with a value makes a cubic
(Nocedal and Wright, Numerical Optimization, 2006, section 3.5). Where a gradient costs n values,
a few more values are spent on a better step, while a parabola promises that they will pay.

Worth, on 120 runs of `make bench ARGS=calls` given values: asking those few for ten times the
promise takes 5% more calls.
"""

import math
from bisect import insort
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.errors import InputError
from solver.linalg import LARGEST_DENSE_ORDER
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import change_in_f, cubic_minimum
from solver.newton.options import Settings
from solver.objective import Array, CostlyObjective, CostlyResiduals


@dataclass(slots=True, eq=False)
class Probe:
    step: float
    x: Array
    f: float
    change: float  # in f since step 0; infinite where f or its slope is not finite
    slope: float = math.nan
    iterate: Iterate | None = None  # with the slope, once the gradient is known


class FrugalSearch:
    def __init__(self, evaluator: Evaluator, settings: Settings) -> None:
        self.evaluator, self.settings = evaluator, settings
        self.objective = cast(CostlyObjective, evaluator.objective)
        self._eta = max(settings.eta, tuning.FINEST_ETA)
        self._sign = -1.0 if evaluator.maximize else 1.0
        # Differences, while they suffice. Only central ones can suit their steps to noise.
        self.forward = self.objective.lacks_gradient and not self.objective.precision
        self.error: Exception | None = None  # that a trial point raised

    def at(self, x: Array) -> Iterate:
        f, iterate = self._call(x)
        return iterate or self._completed(x, f)

    def residuals(self, x: Array) -> Array | None:
        if self._trial(x) is None:
            return None
        return cast(CostlyResiduals, self.objective).residual_values(x)

    def sharpened(self, iterate: Iterate) -> Iterate:
        """The iterate by central differences, which are taken from now on."""
        self.forward = False
        sharper = self._completed(iterate.x, iterate.f)
        return sharper if sharper.finite else iterate

    def along(self, start: Iterate, p: Array, noise: float) -> Iterate | None:
        """A lower point on the projected path, or None."""
        origin = Probe(0.0, start.x, start.f, 0.0, ddot(start.g, p), start)
        if not -math.inf < origin.slope < 0:
            return None
        evaluator, bounds = self.evaluator, self.evaluator.bounds
        longest = min(self.settings.stepmx / dnrm2(p), bounds.last_breakpoint(start.x, p))
        # Rounding must leave a variable neither past its bound nor a hair short of it.
        stops = bounds.breakpoints(start.x, p) * tuning.ON_BREAKPOINT
        probes, best, step = [origin], origin, min(1.0, longest)
        for _ in range(tuning.MOST_PROBES):
            x = bounds.clip(np.where(stops <= step, np.copysign(np.inf, p), start.x + step * p))
            if any(np.array_equal(x, probe.x) for probe in probes):
                break
            tangent = np.where(stops < step * tuning.ON_BREAKPOINT**2, 0.0, p)
            if (probe := self._probe(start, step, x, tangent, noise)) is None:
                return None
            insort(probes, probe, key=lambda each: each.step)
            sufficient = tuning.SUFFICIENT_DECREASE * min(step, 1) * origin.slope
            if probe.change < min(best.change, sufficient):
                best = probe
            step, promise = _next_step(probes, probes.index(best), longest)
            if best is origin:
                if -step * origin.slope < noise:
                    break
            elif evaluator.nf >= evaluator.maxcal or self._will_do(probes, best, promise, noise):
                break
        if best is origin:
            return None
        end = best.iterate or self._completed(best.x, best.f)
        return end if end.finite else None

    def _will_do(self, probes: list[Probe], best: Probe, promise: float, noise: float) -> bool:
        if len(probes) > tuning.FEW_PROBES and best is not probes[-1]:
            return True
        if best.iterate is not None:
            return abs(best.slope) <= -self._eta * probes[0].slope
        share = tuning.WORTH_A_VALUE / best.x.size if self.objective.lacks_gradient else 1.0
        # On a parabola, a slope of eta times the first leaves this share of the fall to come.
        share = min(share, self._eta**2 / (1 - self._eta**2))
        return promise <= max(-share * best.change, noise)

    def _probe(
        self, start: Iterate, step: float, x: Array, tangent: Array, noise: float
    ) -> Probe | None:
        if (answer := self._trial(x)) is None:
            return None
        f, end = answer
        if end is None and abs(f - start.f) <= noise and not self.objective.lacks_gradient:
            end = self._completed(x, f)  # only the slopes can tell
        if end is None:
            return Probe(step, x, f, f - start.f if math.isfinite(f) else math.inf)
        slope = ddot(end.g, tangent)
        if not (end.finite and math.isfinite(slope)):
            return Probe(step, x, f, math.inf)
        return Probe(step, x, f, change_in_f(start, end, noise), slope, end)

    def _trial(self, x: Array) -> tuple[float, Iterate | None] | None:
        """None if f raises as `math.log(-1)` does, where Newton's steps may never have led."""
        try:
            return self._call(x)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError) or x.size > LARGEST_DENSE_ORDER:
                raise
            self.error = error
            return None

    def _call(self, x: Array) -> tuple[float, Iterate | None]:
        evaluator = self.evaluator
        evaluator.count()
        value, gradient = self.objective.probe(x)
        f = self._sign * value
        evaluator.saw_minus_infinity |= f == -math.inf
        return f, None if gradient is None else evaluator.iterate(x, value, gradient)

    def _completed(self, x: Array, f: float) -> Iterate:
        value = self._sign * f
        g = self.objective.gradient(x, value, self.forward) if math.isfinite(f) else x * math.nan
        return self.evaluator.iterate(x, value, g)


def _next_step(probes: list[Probe], place: int, longest: float) -> tuple[float, float]:
    """From the best probe: the step to try, and the further fall that values alone promise."""
    best = probes[place]
    after = probes[place + 1] if place + 1 < len(probes) else None
    if best.iterate is None:
        return _by_parabola(probes, place, after, longest)
    if best.slope > 0:
        return _between(best, probes[place - 1]), 0.0
    if after is not None:
        return _between(best, after), 0.0
    before = probes[place - 1]
    share = cubic_minimum(before, best)
    step = before.step + share * (best.step - before.step) if share > 1 else 4 * best.step
    step = min(max(step, tuning.LEAST_GROWTH * best.step), tuning.MOST_GROWTH * best.step)
    return min(step, longest), 0.0


def _between(best: Probe, other: Probe) -> float:
    """The cubic's minimum, drawn towards the parabola's where f has risen steeply."""
    width, rise = other.step - best.step, other.change - best.change
    if rise == math.inf:
        return best.step + (0.5 if best.step else tuning.SAFEGUARD) * width
    bend = rise - best.slope * width
    by_parabola = -best.slope * width / (2 * bend) if bend > 0 else 0.5
    share = cubic_minimum(best, other)
    if math.isnan(share):
        share = by_parabola
    elif rise > 0 and by_parabola < share:
        share = (share + by_parabola) / 2
    return best.step + min(max(share, tuning.SAFEGUARD), 1 - tuning.SAFEGUARD) * width


def _by_parabola(
    probes: list[Probe], place: int, after: Probe | None, longest: float
) -> tuple[float, float]:
    """Through the best value and its two neighbours, or the slope at the origin if that is near."""
    before, best = probes[place - 1 : place + 1]
    behind = best.step - before.step
    if before.change == math.inf or (after is not None and after.change == math.inf):
        return best.step, 0.0
    chord = (best.change - before.change) / behind
    if place == 1 and (after is None or after.step > 3 * best.step):
        bend = (chord - before.slope) / behind
    else:
        third = after or probes[place - 2]
        other_chord = (third.change - best.change) / (third.step - best.step)
        bend = (other_chord - chord) / (third.step - before.step)
    slope = chord + bend * behind
    move = -slope / (2 * bend) if bend > 0 else math.inf
    ahead = min(tuning.MOST_GROWTH * best.step, longest - best.step)
    if after is not None:
        ahead = tuning.PARABOLA_REACH * (after.step - best.step)
    move = min(max(move, -tuning.PARABOLA_REACH * behind), ahead)
    return best.step + move, -move * (slope + bend * move)
