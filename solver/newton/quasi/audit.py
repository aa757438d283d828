"""What may be wrong with a function: noise in its values, or a gradient that contradicts them.

Noise is what a polynomial leaves of a few values along a line, after Moré and Wild (Estimating
computational noise, SIAM J. Sci. Comput. 33, 2011). A gradient is tested by the trapezoid rule,
whose error is of third order. Either finding must be repeated at another spacing, which a kink or a
sharp bend would not survive.
"""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import ddot

from solver.linalg import matrices
from solver.newton import tuning
from solver.newton.differences import Stencil
from solver.newton.evaluator import Evaluator, Iterate
from solver.objective import Array, CostlyObjective, Mask

# Uneven, since rounding can turn values at even places into a polynomial.
_PLACES = np.array([0.0, 0.83, 2.09, 2.91, 4.27, 5.03, 6.31, 7.0])
_POWERS = np.vander(_PLACES / 7, 5, increasing=True)
_ROUGH = np.linalg.svd(_POWERS)[0][:, 5:]  # what no quartic can follow
_PARABOLA = np.linalg.pinv(_POWERS[:, :3])


class Contradiction(NamedTuple):
    variable: int
    given: float
    differenced: float

    @property
    def has_right_sign(self) -> bool:
        return self.given * self.differenced > 0


class _Chord(NamedTuple):
    """Changes in f along a step."""

    by_values: float
    first: float  # by the slope at its start
    last: float

    @property
    def by_slopes(self) -> float:
        return (self.first + self.last) / 2

    @property
    def bend(self) -> float:
        return self.last - self.first

    @property
    def error(self) -> float:
        return self.by_values - self.by_slopes

    def second_half(self, first_half: "_Chord") -> "_Chord":
        return _Chord(self.by_values - first_half.by_values, first_half.last, self.last / 2)

    def is_impossible(self, noise: float) -> bool:
        """Where f bends only one way, even at a kink, its change is between those by the slopes."""
        allowed = abs(self.bend) / 2 + tuning.WRONG_SLOPE * abs(self.by_slopes) + 2 * noise
        return abs(self.error) > allowed


class Unaffordable(Exception):
    """An audit would pass `maxcal`."""


class Audit:
    """Of one point. Like those of differences, its calls are no evaluations, unless all must be."""

    def __init__(self, evaluator: Evaluator, here: Iterate, typical: Array, scale: float) -> None:
        """`scale` is that of f's terms, whose rounding stays when f itself has all but vanished."""
        self._evaluator, self._here, self._scale = evaluator, here, scale
        self._objective = cast(CostlyObjective, evaluator.objective)
        self._sign = -1.0 if evaluator.maximize else 1.0
        bounds = evaluator.bounds
        self._sizes = np.minimum(np.maximum(abs(here.x), typical), bounds.upper - bounds.lower)
        shares = np.random.default_rng(0).uniform(0.5, 1, here.x.size)
        upwards = bounds.upper - here.x >= here.x - bounds.lower
        self._ray = np.where(upwards, shares, -shares) * self._sizes

    def slopes_match_values(self, may_call: bool) -> bool:
        """By the latest evaluation if that was near and moved every variable, or else a new one."""
        there, here = self._evaluator.latest, self._here
        is_near = there and there.finite and 0 < self._distance(there.x) <= tuning.AUDIT_STEP
        there = there if there and is_near else here
        if may_call and self._ray[there.x == here.x].any():
            there = self._beside(tuning.AUDIT_STEP * self._ray)
        if not (distance := self._distance(there.x)):
            return True
        chord = self._chord(there)
        scale = abs(here.f) + (abs(chord.by_slopes) + abs(chord.bend) / distance) / distance
        return not abs(chord.error) > tuning.LEAST_NOISE * scale

    def noise(self, is_expected: bool) -> float:
        """A bound on the error of a value. Unless noise is expected, rounding counts as none."""
        for spacing in tuning.NOISE_SPACINGS:
            values = self._line(0.0, spacing)
            if np.unique(values).size > values.size // 2 or not np.isfinite(values).all():
                break
        first, largest, width = _roughness(values), abs(values).max(), _PLACES[-1] * spacing
        _, slope, bend = abs(_PARABOLA @ (values - values[0]))
        scale = largest + (slope + bend / width) / width
        if first < tuning.CLEAR_VALUE * abs(self._here.f):
            scale = math.sqrt(largest * scale)  # as the terms of a squared residual cancel
        # Where f is all but zero, so is the error of rounding it. That shows only farther out.
        is_clear = first > (0 if is_expected else tuning.LEAST_NOISE * scale)
        if not (
            is_clear or (_looks_rounded(values) and _looks_rounded(self._line(0.0, 1e3 * spacing)))
        ):
            return 0.0
        closer = self._line(width + spacing, spacing / 10)
        if np.unique(closer).size < closer.size:  # the steps of rounding are too wide to show
            closer = self._line(width + spacing, spacing)
        second = _roughness(closer)
        return 3 * math.hypot(first, second) / math.sqrt(2) if second > first / 30 else 0.0

    def contradiction(self, noise: float, among: Mask, is_strict: bool) -> Contradiction | None:
        """Unless `is_strict`, errors as small as those of a differenced gradient are excused."""
        length = tuning.LONG_AUDIT_STEP if noise else tuning.AUDIT_STEP
        noise = max(noise, tuning.LEAST_NOISE * self._scale)
        if not (suspects := np.flatnonzero(self._ray * among)).size:
            return None
        chord = self._along(suspects, length / 4)
        if length == tuning.AUDIT_STEP and max(map(abs, chord)) < tuning.CLEAR_RISE * noise:
            length = tuning.LONG_AUDIT_STEP
            chord = self._along(suspects, length / 4)
        error = chord.error
        while suspects.size > 1 and abs(error) > noise:  # halving finds the one most to blame
            some, others = np.array_split(suspects, 2)
            part = self._along(some, length / 4).error
            is_in_some = abs(part) > abs(error - part)
            suspects, error = (some, part) if is_in_some else (others, error - part)
        if not abs(error) > noise:
            return None
        quarter, half, whole = (self._along(suspects, share * length) for share in (0.25, 0.5, 1))
        # At a kink, the gradient may be that of the other side. So the first step proves nothing.
        inner, outer = half.second_half(quarter), whole.second_half(half)
        excused = tuning.CLEAR_RISE * noise
        if not is_strict:
            by_place = tuning.WRONG_PLACE / length * abs(whole.bend)
            excused = max(excused, tuning.WRONG_SLOPE * abs(whole.by_slopes), by_place)
        shares = np.array([4 * quarter.error, 2 * half.error, 2 * outer.error]) / whole.error
        is_steady = (abs(shares - 1) < 0.2).all()
        is_gross = inner.is_impossible(noise) and outer.is_impossible(noise)
        if not (abs(whole.error) > excused and (is_steady or is_gross)):
            return None
        variable = int(suspects[0])
        step = length * self._ray[variable]
        given, differenced = self._sign * np.array([outer.by_slopes, outer.by_values]) * 2 / step
        return Contradiction(variable, given, differenced)

    def is_saddle(self, noise: float) -> bool:
        """By values alone, since the Hessian of a wrong gradient proves nothing."""
        here, bounds = self._here, self._evaluator.bounds
        steps = tuning.SADDLE_STEP * self._sizes * bounds.inside(here.x)
        if not 0 < (size := int(np.count_nonzero(steps))) <= tuning.MOST_TURNED:
            return False
        self._count(size * (size + 1))
        value = np.array(self._sign * (here.f + here.omitted))
        hessian = Stencil(self._objective.values, here.x, value, steps, bounds).hessian()
        bends = np.nan_to_num(self._sign * hessian * np.outer(steps, steps))
        values = np.linalg.eigvalsh(bends[np.ix_(steps > 0, steps > 0)])
        least = tuning.CLEAR_RISE * max(noise, tuning.LEAST_NOISE * self._scale)
        return bool(values[0] < -max(least, tuning.SADDLE_STEP * values[-1]))

    def hidden_pole(self) -> Mask | None:
        """The variables that differences carry across zero, if f is far lower halfway to it."""
        here, bounds = self._here, self._evaluator.bounds
        tiny = (here.x != 0) & (abs(here.x) < tuning.STRADDLED * self._sizes) & bounds.movable
        if not tiny.any():
            return None
        [value] = self._objective.values([bounds.clip(here.x - tiny * here.x / 2)])
        return tiny if here.f - self._sign * value > tuning.POLE_FALL * self._scale else None

    def aside(self) -> "Audit":
        """Of a point some way off."""
        there = self._beside(tuning.ASIDE * self._ray)
        return Audit(self._evaluator, there, self._sizes, max(self._scale, abs(there.f)))

    def _line(self, start: float, spacing: float) -> Array:
        here, clip = self._here, self._evaluator.bounds.clip
        places = start + spacing * _PLACES
        self._count(places.size - (start == 0))
        values = self._sign * self._objective.values(
            clip(here.x + t * self._ray) for t in places if t
        )
        return values if start else np.append(here.f + here.omitted, values)

    def _along(self, variables: NDArray[np.intp], length: float) -> _Chord:
        step = np.zeros(self._ray.size)
        step[variables] = length * self._ray[variables]
        return self._chord(self._beside(step))

    def _beside(self, step: Array) -> Iterate:
        x = self._evaluator.bounds.clip(self._here.x + step)
        self._count(1)
        return self._evaluator.iterate(x, *self._objective.value_and_gradient(x))

    def _count(self, calls: int) -> None:
        if self._objective.counts_every_call:
            if self._evaluator.nf + calls >= self._evaluator.maxcal:
                raise Unaffordable
            self._evaluator.nf += calls

    def _chord(self, there: Iterate) -> _Chord:
        here = self._here
        moved = there.x != here.x
        step = (there.x - here.x)[moved]
        first, last = here.true_g[moved] @ step, there.true_g[moved] @ step
        return _Chord(there.f - here.f, first, last)

    def _distance(self, x: Array) -> float:
        return matrices.max_norm(np.nan_to_num((x - self._here.x) / self._sizes))


def _roughness(values: Array) -> float:
    left = (values - values[0]) @ _ROUGH
    return math.sqrt(ddot(left, left) / left.size)


def _looks_rounded(values: Array) -> bool:
    least, most = tuning.ROUNDED
    return bool(least < _roughness(values) / abs(values).max() < most)
