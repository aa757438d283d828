"""Tell a valley that leads to infinity from a flat minimum, by the profile of f along its floor.

The floor is followed by predictor and corrector steps, as for a profile likelihood (Bates and
Watts, Nonlinear Regression Analysis and Its Applications, 1988, chapter 6). The test is our own:

| Outwards | Inwards                       | The point is                                  |
|----------|-------------------------------|-----------------------------------------------|
| rises    |                               | in a hollow, as for x⁴                        |
| level    | level                         | one of many minima, as for (ab - 1)²          |
| level    | rises from a definite edge    | on a level floor, as for max(0, 1 - x)²       |
| level    | rises by like factors         | on its way to infinity, as for exp(-x) or 1/x |

It needs no history, so a run that starts far down a valley is judged like one that went there.

Worth, in the 120 runs of group verdicts: 24 false successes, of which the test of slopes
under a hidden constant prevents 2.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solver.linalg import matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.scales import least_visible_change
from solver.objective import Array, Hessian, Mask

_SLACK = 4  # the factor by which a rise may pass the one that was sought
_SHORTER = 8  # the factor on the steps outwards, if the first of them lost the floor


@dataclass(frozen=True, slots=True)
class Valley:
    """At most one of these is found."""

    lower: Iterate | None = None  # a point on the floor that is clearly lower
    runaways: Mask | None = None  # the variables that grow without limit
    is_lost: bool = False  # the floor could not be followed outwards far enough to judge


@dataclass(frozen=True, slots=True)
class Ground:
    """The point from which a valley is sought."""

    here: Iterate
    face: Mask
    typical: Array
    noise: float  # in f
    coarse_noise: float  # if small variables are added to terms of their typical size
    stopped: bool  # otherwise only a lower point is of use


def explore(evaluator: Evaluator, ground: Ground) -> Valley:
    is_lost = False
    with evaluator.lend(1.0) as lent:
        for profile in _profiles(lent, ground, evaluator.hessian(ground.here)):
            if profile is None:
                is_lost = True
                continue
            if valley := profile.judge():
                return valley
            is_lost |= profile.is_lost
        return Valley(is_lost=is_lost)
    return Valley(is_lost=True)  # the evaluations ran short


def _profiles(
    evaluator: Evaluator, ground: Ground, hessian: Hessian
) -> Iterator["_Profile | None"]:
    """Along each way from the origin that may be a valley. None for one that cannot be found."""
    x, face = ground.here.x, ground.face
    outwards = np.where(face & _is_open(evaluator.bounds, x), x, 0.0)
    if not outwards.any():
        return
    if shifted := _shifted_factor(hessian, ground, x, face):
        # The flat part of x, by inverse iteration.
        (factor, shift), flat = shifted, outwards[face]
        for _ in range(tuning.VALLEY_FILTERS):
            flat = factor.solve(shift * flat)
            flat /= matrices.max_norm(flat)
        tangent = matrices.expanded(flat, face)
        yield (profile := _Profile(evaluator, ground, tangent, face))
        # Without the variables that were in a hollow of their own.
        if ground.stopped and profile.climbing.any():
            for kept in (~profile.climbing, profile.climbing):
                yield _Profile(evaluator, ground, tangent * kept, np.zeros_like(face))
    else:  # as where differences make the Hessian of a very narrow valley indefinite
        yield None
    # All of x, for where every direction has faded, as when classes are completely separated.
    yield _Profile(evaluator, ground, outwards, np.zeros_like(face))


def _is_open(bounds: Bounds, x: Array) -> Mask:
    """The variables that no real bound keeps from growing."""
    ahead = np.where(x > 0, bounds.upper, bounds.lower)
    is_open: Mask = np.isinf(ahead) | bounds.on_stand_in(ahead)
    return is_open


def _shifted_factor(
    hessian: Hessian, ground: Ground, x: Array, free: Mask
) -> tuple[Factor, Array] | None:
    """Of H plus a diagonal that outweighs it only where rounding hides the curvature."""
    block = matrices.restricted(hessian, free)
    sizes = np.maximum(abs(x), ground.typical)[free]
    shift = tuning.FADED_DIAGONAL * abs(block.diagonal())
    shift += tuning.FADED * ground.noise / sizes / sizes
    for _ in range(tuning.VALLEY_SHIFTS):
        if factor := cholesky(matrices.shifted(block, shift)):
            return factor, shift
        shift *= 1e3
    return None


class _Profile:
    """The least f at each place s, where the leading variable is exp(s) times its value here."""

    def __init__(
        self, evaluator: Evaluator, ground: Ground, tangent: Array, corrected: Mask
    ) -> None:
        self._evaluator = evaluator
        self._ground = ground
        self._here = here = ground.here
        self._noise = ground.noise
        self._sizes = np.maximum(abs(here.x), ground.typical)
        growth = tangent * np.sign(here.x) * _is_open(evaluator.bounds, here.x) / self._sizes
        leader = growth.argmax()
        self._grows = growth[leader] > 0
        self._tangent = tangent * (here.x[leader] / tangent[leader])
        self._corrected = corrected & (np.arange(corrected.size) != leader)
        self._floor = {0.0: here}
        self._rises = {0.0: 0.0}
        self._lost = 0
        self.climbing: Mask = np.zeros_like(corrected)  # the variables that made f rise outwards

    @property
    def is_lost(self) -> bool:
        return math.inf in map(self._rises.get, tuning.LEVEL_PLACES)

    def judge(self) -> Valley | None:
        if not self._grows:
            return None
        lower = self._descend(tuning.OUTWARD_PLACES)
        if lower is None and self._ground.stopped and len(self._floor) == 1:
            lower = self._descend([place / _SHORTER for place in tuning.LEVEL_PLACES])
        if lower is None and self._ground.stopped and self._is_level_outwards():
            runaways = self._growing()
            if runaways.any() and (self._fades() or self._still_falls()):
                return Valley(runaways=runaways)
        if lower is None and self._corrected.any():
            lower = self._descend(tuning.INWARD_PLACES)
        return Valley(lower=lower) if lower else None

    def _descend(self, places: Sequence[float]) -> Iterate | None:
        """Go on until f rises, or stops falling. Return the lowest point, if clearly lower."""
        lowest, least = None, 0.0
        for place in places:
            rise, noise = self._rise(place), self._noise * math.exp(max(place, 0))
            if rise < least - noise:
                lowest, least = self._floor[place], rise
            elif lowest or rise > noise or place >= tuning.LEVEL_PLACES[-1]:
                break
        if lowest is None:
            return None
        # A gain that coming down to the floor would give here as well is no reason to move.
        step = self._step_to_floor(self._here)
        return lowest if step is None or least < self._here.g @ step else None

    def _is_level_outwards(self) -> bool:
        """As far as f is finite, since a formula such as log(1 - p) fails where p rounds to 1."""
        here = self._here
        for place in tuning.LEVEL_PLACES:
            if (rise := self._rise(place)) == math.inf:
                break
            there = self._floor[place]
            if abs(rise) <= self._noise:
                continue
            # Terms that cancel can fake a small rise, which then shows the true noise.
            by_slopes = there.g * (there.x - here.x)
            borne_out = abs(by_slopes.sum()) > tuning.RISE_BY_SLOPE * rise
            plain = rise > tuning.PLAIN_RISE * (1 + abs(here.f))
            if rise > self._ground.coarse_noise * math.exp(place) and (borne_out or plain):
                self.climbing = by_slopes > tuning.RISE_BY_SLOPE * by_slopes.max()
                return False
            self._noise = abs(rise)
        return True

    def _growing(self) -> Mask:
        """The variables that grow along the floor, unless a bound awaits one of them."""
        x = self._here.x
        farthest = max(self._floor)
        if farthest:
            there, stretch = self._floor[farthest].x, math.expm1(farthest)
        else:
            there, stretch = x + self._tangent, 1.0
        least = tuning.RUNAWAY_GROWTH * np.maximum(abs(x), tuning.AUTO_RESOLUTION * self._sizes)
        growing: Mask = abs(there) - abs(x) > least * stretch
        return growing & _is_open(self._evaluator.bounds, there)[growing].all()

    def _still_falls(self) -> bool:
        """Where a constant hides the fading: f rises inwards, and the slope here leads far out."""
        here, tangent = self._here, self._tangent
        hessian = self._evaluator.hessian(here)
        rounding = (
            tuning.SLOPE_NOISE * matrices.magnitudes_times(hessian, abs(here.x)) @ abs(tangent)
        )
        curvature = tangent @ matrices.times(hessian, tangent)
        if not -here.g @ tangent > max(rounding, tuning.SHORTEST_FADE * abs(curvature)):
            return False
        return any(self._noise < self._rise(place) < math.inf for place in tuning.INWARD_PLACES)

    def _fades(self) -> bool:
        """Whether two equal steps inwards multiply a faint rise by about equal factors.

        From a definite edge f rises as a power of the distance, so the second factor is far less.
        """
        factor = tuning.FADING_FACTOR
        first = self._place_of(factor * self._noise)
        if first is not None and _SLACK * factor * self._noise < self._rise(first):
            # f leaps from level, so it is rounded more coarsely than was thought.
            first = self._place_of(factor * self._rise(first), first)
        if first is None or (second := self._place_of(factor * self._rise(first), first)) is None:
            return False
        if first - second < tuning.SHORTEST_FADE:
            return False
        # The floor is easily lost in one long step.
        onwards = np.linspace(second, 2 * second - first, 2 + int(first - second))
        low, middle, *_, high = map(self._rise, (first, *onwards))
        alike = middle * (middle / low) ** tuning.FADING_POWER < high < math.inf
        return alike and middle <= _SLACK * factor * low and middle > self._noise_at(second)

    def _noise_at(self, place: float) -> float:
        there = self._floor[place]
        sizes = np.maximum(abs(there.x), self._ground.typical)
        return least_visible_change(there, self._evaluator.hessian(there).diagonal(), sizes)

    def _place_of(self, rise: float, near: float = 0.0) -> float | None:
        """A place inwards of `near` where f has risen by this much, or leaps past it."""
        step, growth = tuning.LEVEL_PLACES[0], 2
        for _ in range(tuning.INWARD_STEPS):
            found = self._rise(far := near - step)
            if found < rise:
                near, step, growth = far, min(growth * step, -far), 2
            elif found <= _SLACK * rise or step < tuning.SHORTEST_FADE:
                return far if found < math.inf else None
            else:
                # The step may have left the floor, so the place is tried anew from nearer by.
                del self._rises[far]
                self._floor.pop(far, None)
                step, growth = step / 2, 1
            if near <= tuning.INWARD_PLACES[-1] or self._lost > tuning.MOST_LOST:
                break
        return None

    def _rise(self, place: float) -> float:
        """Above f here. It is infinite where f is not finite, or the floor was lost."""
        if place not in self._rises:
            there = self._correct(self._predict(place))
            self._rises[place] = math.inf if there is None else there.f - self._here.f
            if there is None:
                self._lost += 1
            else:
                self._floor[place] = there
        return self._rises[place]

    def _predict(self, place: float) -> Iterate:
        """From the nearest place towards here, go straight or by powers, whichever is lower.

        Far along a curved valley each variable is a power of the leader.
        """
        *before, known = sorted((s for s in self._floor if 0 <= s / place < 1), key=abs)
        start, powers = self._floor[known], self._tangent / self._here.x
        if apart := [s for s in before if abs(known - s) > abs(place - known) / 3]:
            powers = np.log(start.x / self._floor[apart[-1]].x) / (known - apart[-1])
        straight = (math.exp(place) - math.exp(known)) * self._tangent
        curved = start.x * np.expm1(powers * (place - known))
        curved = np.where(abs(powers) < tuning.HIGHEST_POWER, curved, straight)
        first = self._evaluator.beside(start, straight)
        if first.f - self._here.f <= self._noise or not self._corrected.any():
            return first
        second = self._evaluator.beside(start, curved)
        return first if first.finite and not second.f < first.f else second

    def _correct(self, trial: Iterate) -> Iterate | None:
        """Newton steps down to the floor, until they promise only a small share of the rise."""
        for _ in range(tuning.VALLEY_CORRECTIONS):
            if not trial.finite:
                return None
            if (rise := abs(trial.f - self._here.f)) <= self._noise:
                return trial
            if (step := self._step_to_floor(trial)) is None:
                return None
            if -(trial.g @ step) <= tuning.RAY_CORRECTION_PROMISE * rise:
                return trial
            corrected = self._evaluator.beside(trial, step)
            if not corrected.f < trial.f:
                return trial if rise <= self._ground.coarse_noise else None
            trial = corrected
        return None

    def _step_to_floor(self, at: Iterate) -> Array | None:
        free = self._corrected & ~self._evaluator.bounds.blocked(at.x, -at.g)
        if not free.any():
            return np.zeros(free.size)
        shifted = _shifted_factor(self._evaluator.hessian(at), self._ground, at.x, free)
        return shifted and matrices.expanded(shifted[0].solve(-at.g[free]), free)
