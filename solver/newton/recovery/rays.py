"""A search along a ray from a point where the gradient shows no way down.

A line search needs a slope to begin with. This takes steps of every length, and compares each value
with the noise in it. Worth, in runs solved: bisection 14, going past the usual length 10, and
corrections across the ray 1.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Optimality
from solver.newton.scales import ROUNDING
from solver.objective import Array


class RaySearch:
    """Distances are relative to the sizes of the variables."""

    def __init__(self, point: Optimality, stepmx: float) -> None:
        self._point = point
        self._here = point.iterate
        self._bounds = point.evaluator.bounds
        self._stepmx = stepmx
        self._roots = np.sqrt(abs(point.hessian.diagonal()))
        self._searched: set[bytes] = set()

    def search(self, ray: Array) -> Iterate | None:
        """Go ten times farther at each step until f clearly rises. Return the best, if lower.

        Only a slope that keeps steepening is followed past the usual length.
        """
        here, sizes, best = self._here, self._point.sizes, None
        ray = np.where(self._bounds.blocked(here.x, ray), 0.0, ray)
        reach = matrices.max_norm(ray / sizes)
        if not 0 < reach < np.inf or not self._is_new(ray := ray / reach):
            return None
        usual = tuning.RAY_LENGTH / matrices.max_norm(ray / np.maximum(sizes, 1))
        farthest = min(tuning.RAY_OVERRUN * usual, self._farthest(ray))
        descending_at, slope, steepening = 0.0, 0.0, False
        for distance in self._decades(min(usual, farthest), farthest):
            if distance > usual and (best or not steepening):
                break
            trial, noise = self._trial(ray, distance, best or here)
            before, slope = slope, float(trial.g @ ray)
            steepening = slope < tuning.RAY_STEEPENING * before < 0
            if trial.finite and trial.f < (best or here).f - noise:
                best = trial
            elif (best and slope >= 0) or self._has_risen(trial, slope * distance, noise):
                return best or self._bisect(ray, descending_at, distance)
            descending_at = distance if slope < 0 else 0.0
        return best

    def scan(self, ray: Array) -> Iterate | None:
        """Cross level ground in fine steps, and look into the first hollow that a slope shows."""
        descending_at, farthest = 0.0, self._farthest(ray)
        for distance in sorted({min(each, farthest) for each in tuning.SCAN_DISTANCES}):
            trial, noise = self._trial(ray, distance, self._here)
            if trial.finite and trial.f < self._here.f - noise:
                return trial
            if trial.g @ ray < 0:
                descending_at = distance
            elif descending_at:
                return self._bisect(ray, descending_at, distance)
        return None

    def _is_new(self, ray: Array) -> bool:
        key = (np.round(ray / self._point.sizes, 12) + 0.0).tobytes()
        seen = key in self._searched
        self._searched.add(key)
        return not seen

    def _farthest(self, ray: Array) -> float:
        in_box = self._bounds.last_breakpoint(self._here.x, ray) * (1 + ROUNDING)
        return min(float(self._stepmx / dnrm2(ray)), in_box)

    def _decades(self, *ends: float) -> Iterator[float]:
        distance = self._point.tolerance
        for end in sorted(set(ends)):
            while distance < 0.99 * end:
                yield distance
                distance *= 10
            yield end
            distance = 10 * end

    def _has_risen(self, trial: Iterate, by_slope: float, noise: float) -> bool:
        """A small rise counts only if the slope bears it out: terms that cancel can fake one."""
        rise, size = trial.f - self._here.f, 1 + abs(self._here.f)
        believable = by_slope > tuning.RISE_BY_SLOPE * rise or rise > tuning.PLAIN_RISE * size
        return not trial.finite or (rise > tuning.RAY_RISE * noise and believable)

    def _bisect(self, ray: Array, near: float, far: float) -> Iterate | None:
        """f was level but descending at `near`, and is no longer so at `far`: look between."""
        for _ in range(tuning.RAY_BISECTIONS if near else 0):
            middle = (near + far) / 2
            trial, noise = self._trial(ray, middle, self._here)
            if trial.finite and trial.f < self._here.f - noise:
                return trial
            near, far = (middle, far) if trial.finite and trial.g @ ray < 0 else (near, middle)
        return None

    def _trial(self, ray: Array, distance: float, rival: Iterate) -> tuple[Iterate, float]:
        """The point at this distance, and the noise in its value.

        A valley may curve away from the ray, so the point is corrected across the ray while that
        might bring it below its `rival`.
        """
        point, face = self._point, self._point.face
        trial = point.evaluator.beside(self._here, distance * ray)
        noise = point.noise + self._cancelling(ray, trial.x)
        for _ in range(tuning.RAY_CORRECTIONS):
            excess = trial.f - (rival.f - noise)
            if not trial.finite or excess < 0:
                break
            step = matrices.expanded(point.spectrum.normal_step(trial.g[face], ray[face]), face)
            x = self._bounds.clip(trial.x + step)
            promising = -(trial.g @ step) > max(noise, tuning.RAY_CORRECTION_PROMISE * excess)
            if not promising or dnrm2(x - self._here.x) > self._stepmx:
                break
            corrected = point.evaluator.at(x)
            if not (corrected.finite and corrected.f < trial.f):
                break
            trial = corrected
        return trial, noise

    def _cancelling(self, ray: Array, x: Array) -> float:
        """The terms of f can cancel along a flat direction, which leaves only their rounding."""
        point = self._point
        terms = float((self._roots * abs(ray) / point.sizes) @ abs(x))
        if isinstance(point.hessian, np.ndarray):
            return ROUNDING * terms * terms
        moved = abs(ray * x) / point.sizes  # few of whose pairs may share a term
        coupled = float(moved @ matrices.magnitudes_times(point.hessian, moved))
        return ROUNDING * min(terms * terms, coupled)
