"""A walk out from a point where the gradient shows no way down, in search of a lower one."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import EPSILON, matrices
from solver.linalg.spectrum import spectrum
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.scales import largest, rounding_error, tolerable_rise
from solver.objective import Array, Mask

FARTHEST = 10.0  # times the size of a variable, or times 1 if that is more
OVERRUN = 1e12
PLAIN_RISE = 1e-6
CORRECTIONS = 3
BISECTIONS = 6


class Walker:
    """Walks that move the variables in `face`. Distances are relative to `sizes`."""

    def __init__(
        self,
        evaluator: Evaluator,
        here: Sample,
        face: Mask,
        sizes: Array,
        nearest: float,
        stepmx: float,
    ) -> None:
        self.evaluator = evaluator
        self.here = here
        self.face = face
        self.sizes = sizes
        self.nearest = nearest
        self.hessian = evaluator.hessian(here)
        self.spectrum = spectrum(matrices.restricted(self.hessian, face), sizes[face])
        self._bounds = evaluator.bounds
        self._stepmx = stepmx
        self._roots = np.sqrt(abs(self.hessian.diagonal()))
        # Near f = 0, a gain that the last bits of the variables could give is no gain.
        last_bits = EPSILON * dnrm2(self._roots * sizes)
        self._noise = 2 * rounding_error(here, self.hessian.diagonal()) + last_bits * last_bits
        self._walked: set[bytes] = set()

    def walk(self, direction: Array) -> Sample | None:
        """Go ten times farther at each probe, until f clearly rises. Return the best, if lower."""
        here, best = self.here, None
        direction = np.where(self._bounds.blocked(here.x, direction), 0.0, direction)
        reach = largest(direction / self.sizes)
        if not 0 < reach < np.inf or not self._is_new(direction := direction / reach):
            return None
        descending_at, slope, steepening = 0.0, 0.0, False
        usual = FARTHEST / largest(direction / np.maximum(self.sizes, 1))
        for distance in self._distances(direction, usual):
            if distance > usual and (best or not steepening):
                break
            probe, noise = self._probe(direction, distance, best or here)
            before, slope = slope, float(probe.g @ direction)
            steepening = slope < 5 * before < 0
            if probe.usable and probe.f < (best or here).f - noise:
                best = probe
            elif (best and slope >= 0) or self._has_risen(probe, slope * distance, noise):
                return best or self._dip_between(direction, descending_at, distance)
            descending_at = distance if slope < 0 else 0.0
        return best

    def _has_risen(self, probe: Sample, by_slope: float, noise: float) -> bool:
        """A small rise counts only if the slope bears it out: terms that cancel can fake one."""
        rise = probe.f - self.here.f
        believable = by_slope > 0.1 * rise or rise > PLAIN_RISE * (1 + abs(self.here.f))
        return not probe.usable or (rise > 1e3 * noise and believable)

    def _probe(self, direction: Array, distance: float, rival: Sample) -> tuple[Sample, float]:
        """The sample at this distance, and the noise in its value."""
        x = self._bounds.clip(self.here.x + distance * direction)
        # The terms of f can cancel along a flat direction, which leaves only their rounding.
        terms = float((self._roots * abs(direction) / self.sizes) @ abs(x))
        noise = self._noise + 8 * EPSILON * terms * terms
        return self._on_valley_floor(x, direction, rival.f - noise, noise), noise

    def _dip_between(self, direction: Array, near: float, far: float) -> Sample | None:
        """f was level but descending at `near` and is high at `far`, as past a plateau's edge."""
        for _ in range(BISECTIONS if near else 0):
            middle = (near + far) / 2
            probe, noise = self._probe(direction, middle, self.here)
            if probe.usable and probe.f < self.here.f - noise:
                return probe
            descending = probe.usable and probe.g @ direction < 0
            near, far = (middle, far) if descending else (near, middle)
        return None

    def settle(self) -> Sample | None:
        """A point as low as this one, to rounding, with less of a slope across the valley."""
        here, face = self.here, self.face
        step = matrices.expanded(self.spectrum.factor.solve(-here.g[face]), face)
        if not dnrm2(step) <= self._stepmx:
            return None
        floor = self.evaluator.at(self._bounds.clip(here.x + step))
        as_low = floor.usable and floor.f <= here.f + tolerable_rise(here, self._noise)
        return floor if as_low and dnrm2(floor.g[face]) < dnrm2(here.g[face]) / 10 else None

    def leave_pole(self) -> Sample | None:
        """Step away from zero where a slope leads away from it, as that of a log a does at 1e-200.

        The curvature there is vast but ends at once, so it overstates the noise of other walks.
        """
        here, steps = self.here, self.nearest * self.sizes
        leaving = (here.g * np.sign(here.x) < 0) & (abs(here.x) < EPSILON * self.sizes) & self.face
        x = self._bounds.clip(here.x + np.copysign(steps, here.x) * leaving)
        if not 0 < dnrm2(x - here.x) <= self._stepmx:
            return None
        probe = self.evaluator.at(x)
        still_falling = probe.usable and probe.g @ (x - here.x) < -8 * EPSILON * abs(here.f)
        return probe if still_falling and probe.f < here.f else None

    def _is_new(self, direction: Array) -> bool:
        key = (np.round(direction / self.sizes, 12) + 0.0).tobytes()
        seen = key in self._walked
        self._walked.add(key)
        return not seen

    def _distances(self, direction: Array, usual: float) -> Iterator[float]:
        """Tenfold steps to the `usual` end of a walk, and on for a slope that keeps steepening."""
        farthest = min(
            OVERRUN * usual,
            self._stepmx / dnrm2(direction),
            self._bounds.room(self.here.x, direction)[direction != 0].max() * (1 + 8 * EPSILON),
        )
        distance = self.nearest
        for end in sorted({min(usual, farthest), farthest}):
            while distance < 0.99 * end:
                yield distance
                distance *= 10
            yield end
            distance = 10 * end

    def _on_valley_floor(self, x: Array, direction: Array, target: float, noise: float) -> Sample:
        """The sample at x, moved across the valley while that might bring it below `target`."""
        probe, face = self.evaluator.at(x), self.face
        for _ in range(CORRECTIONS):
            if not probe.usable or probe.f < target:
                break
            step = matrices.expanded(
                self.spectrum.normal_step(probe.g[face], direction[face]), face
            )
            if not -(probe.g @ step) > max(noise, 0.1 * (probe.f - target)):
                break
            x = self._bounds.clip(probe.x + step)
            if dnrm2(x - self.here.x) > self._stepmx:
                break
            corrected = self.evaluator.at(x)
            if not (corrected.usable and corrected.f < probe.f):
                break
            probe = corrected
        return probe
