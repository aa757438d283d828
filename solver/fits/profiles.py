"""Profile intervals: how far a parameter can move, with the others fitted again, before f rises.

The root of the rise is nearly linear in the distance (Bates and Watts, Nonlinear Regression
Analysis, 1988, chapter 6), and each solve's gradient gives its slope. So Newton's method, within a
bracket, finds an end in about three solves.
"""

import math
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solver.fits.covariance import Covariance
from solver.fits.questions import Run
from solver.newton import run as newton
from solver.newton.bounds import STAND_IN
from solver.newton.evaluator import LimitReached
from solver.newton.messages import named
from solver.newton.options import Options
from solver.newton.records import Result, Termination
from solver.objective import Array

_MOST_SOLVES, _EVALUATIONS_A_SOLVE = 80, 300
_GROWTH = 4  # of the distance, from one solve to the next
_FARTHEST = 1e7  # times the first step: a side that is still open there never closes
# Shares of the way to zero. Many a model has a ridge there, which a long step would pass over.
_STOPS = (0.75, 0.999)
_BLIND_STEP = 0.1  # of a parameter's size, where it has no standard error
# As shares of the distance: Newton's last step, a bracket that holds a jump, and a closed one.
_LAST_STEP, _JUMP, _CLOSED = 1e-4, 1e-3, 1e-8
_NOTABLY_LOWER = 1e-3  # of the unit
_CLEAR_OF_ROUNDING = 1e4
_MOST_LISTED = 20


class Threshold(NamedTuple):
    """An interval ends where f has risen by `unit` · `reach`². Less than `rounding` is no rise."""

    unit: float
    reach: float
    rounding: float = 0.0


class _Place(NamedTuple):
    distance: float
    x: Array
    height: float  # √(rise/unit)
    slope: float  # of the height
    is_sure: bool  # that nothing is lower at this distance


def profile_intervals(
    run: Run, result: Result, threshold: Threshold, covariance: Covariance, symmetric: Array
) -> tuple[Array, list[str]]:
    """Rows of [low, high]: infinite where a side never closes, and NaN where it is not known."""
    ends = np.full(symmetric.shape, np.nan)
    if not result.success:
        return ends, ["No intervals: a profile must start from a confirmed minimum."]
    if not threshold.unit > _CLEAR_OF_ROUNDING * threshold.rounding:
        return symmetric, []  # an exact fit, or one that says nothing of the noise
    profiler, warnings = _Profiler(run, result, threshold), []
    try:
        for index in np.flatnonzero(run.bounds.movable).tolist():
            step = symmetric[index, 1] - result.x[index]
            if not step > 0:
                step = _BLIND_STEP * (abs(result.x[index]) or 1)
            path = covariance.regression_on(index)
            ends[index] = [profiler.end(index, side, step, side * path) for side in (-1, 1)]
    except LimitReached as limit:
        left = named(run.bounds.movable & np.isnan(ends[:, 0]), result.variables)
        if limit.termination is Termination.CANCELLED:
            warnings.append(f"No interval for {left}: the profiles were cancelled.")
        else:
            warnings.append(f"No interval for {left}: the profiles need a longer time_limit.")
    return ends, profiler.warnings(ends) + warnings


@dataclass
class _Profiler:
    run: Run
    minimum: Result
    threshold: Threshold
    _lowest: Result | None = None
    _doubted: list[int] = field(default_factory=list)

    def end(self, index: int, side: int, step: float, path: Array) -> float:
        """`path` is how the point is expected to move for each unit of distance."""
        start, reach, bounds = self.minimum.x[index], self.threshold.reach, self.run.bounds
        bound = float((bounds.upper if side > 0 else bounds.lower)[index])
        if not (room := abs(bound - start)):
            return bound
        inner, outer = _Place(0, self.minimum.x, 0, 0, True), None
        distance, has_retried = min(step, room), False
        stops = [share * abs(start) for share in _STOPS] if side * start < 0 else []
        for _ in range(_MOST_SOLVES):
            if outer is None:
                distance = min([distance, *(stop for stop in stops if stop > inner.distance)])
            value = bound if distance == room else start + side * distance
            place = self._solve(index, side, value, distance, inner, path)
            if np.isfinite(place.height) and distance != inner.distance:
                path = (place.x - inner.x) / (distance - inner.distance)
            if not place.height < reach:
                outer = place
            elif distance == room:
                return side * math.inf if bounds.stand_ins and abs(bound) == STAND_IN else bound
            elif distance > _FARTHEST * step and outer is None:
                return side * math.inf
            else:
                inner, outer = place, outer if outer and outer.distance > distance else None
            aim = distance + np.divide(reach - place.height, place.slope)
            if abs(aim - distance) <= _LAST_STEP * distance and aim <= room:
                distance = aim
                break
            if outer is None:
                farthest = min(max(_GROWTH * distance, step), room)
                distance, has_retried = aim if distance < aim < farthest else farthest, False
            elif (width := outer.distance - inner.distance) <= _CLOSED * distance:
                distance, place = inner.distance, outer
                break
            elif width <= _JUMP * distance and not has_retried:
                # The solve out there may have fallen into another valley, having started far off.
                distance, has_retried = outer.distance, True
            else:
                is_within = inner.distance < aim < outer.distance
                distance = aim if is_within else inner.distance + width / 2
        else:
            place = place._replace(is_sure=False)
        if not place.is_sure:
            self._doubted.append(index)
        return float(start + side * distance)

    def _solve(
        self, index: int, side: int, value: float, distance: float, inner: _Place, path: Array
    ) -> _Place:
        run, sign = self.run, -1 if self.run.maximize else 1
        lower, upper = run.bounds.lower.copy(), run.bounds.upper.copy()
        lower[index] = upper[index] = value
        bounds = replace(run.bounds, lower=lower, upper=upper)
        starts = [bounds.clip(inner.x + (distance - inner.distance) * path), bounds.clip(inner.x)]
        heights = [sign * run.objective.value_and_gradient(start)[0] for start in starts]
        start = starts[int(np.nan_to_num(heights, nan=np.inf).argmin())]
        if (seconds := run.deadline - time.monotonic()) <= 0:
            raise LimitReached(Termination.TIME_LIMIT)
        options = Options(maxcal=_EVALUATIONS_A_SOLVE, iprint=-1, time_limit=seconds)
        found = newton.solve(
            run.objective, start, bounds, options, maximize=run.maximize, cancelled=run.cancelled
        )
        if found.termination in (Termination.CANCELLED, Termination.TIME_LIMIT):
            raise LimitReached(found.termination)
        rise = sign * (found.f - self.minimum.f) / self.threshold.unit
        if math.isnan(rise):  # the edge of the function's domain ends an interval as a bound does
            return _Place(distance, found.x, math.inf, math.nan, True)
        if rise < -_NOTABLY_LOWER and sign * found.f < sign * (self._lowest or self.minimum).f:
            self._lowest = found
        height = math.sqrt(max(rise, 0))
        slope = np.divide(sign * side * found.g[index], 2 * self.threshold.unit * height)
        is_sure = found.success or math.isinf(rise)
        return _Place(distance, found.x, height, slope if np.isfinite(slope) else math.nan, is_sure)

    def warnings(self, ends: Array) -> list[str]:
        warnings, variables = [], self.minimum.variables
        if (lowest := self._lowest) is not None:
            remedy = 'Try search: "global".'
            if lowest.x.size <= _MOST_LISTED:
                remedy = f"Start again from x0 = [{', '.join(f'{v:.10g}' for v in lowest.x)}]."
            warnings.append(
                f"A profile found a better point, where f is {lowest.f:.10g}, so this is not the "
                f"best one and the intervals do not hold. {remedy}"
            )
        if (is_open := np.isinf(ends[:, 0]) | np.isinf(ends[:, 1])).any():
            warnings.append(
                f"The data set no limit on one side, or on either, for {named(is_open, variables)}."
            )
        if self._doubted:
            doubted = named(np.isin(np.arange(len(ends)), self._doubted), variables)
            warnings.append(
                f"The interval of {doubted} may be too narrow: a solve at its end is unconfirmed."
            )
        return warnings
