"""The search for a lower point where the gradient shows no way down.

It walks out along negative curvature, along flat directions, and off bounds whose multipliers are
near zero. Each probe is pulled back to the floor of the valley, so that curved ones are followed.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.newton import matrices
from solver.newton.bounds import Mask
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.options import EPSILON
from solver.newton.scales import largest, rounding_error
from solver.newton.spectrum import FLAT, MOST_VECTORS, Spectrum, spectrum
from solver.objective import Array

FARTHEST = 10.0  # times the size of a variable, or times 1 if that is more
MIXTURES = 4
CORRECTIONS = 3


class Probes:
    """Probes from `here` that move the variables in `face`."""

    def __init__(
        self,
        evaluator: Evaluator,
        here: Sample,
        face: Mask,
        sizes: Array,
        nearest: float,
        stepmx: float,
    ) -> None:
        self._evaluator = evaluator
        self._bounds = evaluator.bounds
        self._here = here
        self._face = face
        self._sizes = sizes
        self._nearest = nearest
        self._stepmx = stepmx
        self._hessian = evaluator.hessian(here)
        self._roots = np.sqrt(abs(self._hessian.diagonal()))
        # Near f = 0, a gain that the last bits of the variables could give is no gain.
        last_bits = EPSILON * dnrm2(self._roots * sizes)
        self._noise = 2 * rounding_error(here, self._hessian.diagonal()) + last_bits * last_bits
        self._spectrum = self._spectrum_on(face)

    def leave_saddle(self) -> Sample | None:
        """A lower point along the most negative curvature, if there is any."""
        if self._spectrum.values[0] > -FLAT:
            return None
        return self._first_lower(self._negative_curvature())

    def find_lower(self) -> Sample | None:
        return self.leave_saddle() or self._first_lower(self._flat_directions())

    def _spectrum_on(self, face: Mask) -> Spectrum:
        return spectrum(matrices.restricted(self._hessian, face), self._sizes[face])

    def _first_lower(self, directions: Iterator[Array]) -> Sample | None:
        return next(filter(None, map(self._walk, directions)), None)

    def _both_ways(self, vector: Array, face: Mask) -> tuple[Array, Array]:
        """The vector and its opposite, the one that does not climb first."""
        direction = matrices.expanded(vector, face)
        downhill = -direction if self._here.g @ direction > 0 else direction
        return downhill, -downhill

    def _negative_curvature(self) -> Iterator[Array]:
        """Where a bound blocks the lowest eigenvector, look again with its variables held."""
        for direction in self._both_ways(self._spectrum.vectors[0], self._face):
            face = self._face
            for _ in range(MOST_VECTORS):
                yield direction
                blocked = face & self._bounds.blocked(self._here.x, direction)
                face = face & ~blocked
                if not (blocked.any() and face.any()):
                    break
                narrower = self._spectrum_on(face)
                if narrower.values[0] > FLAT:
                    break
                vector = matrices.expanded(narrower.vectors[0], face)
                direction = vector if vector @ direction >= 0 else -vector

    def _flat_directions(self) -> Iterator[Array]:
        face, x, vectors = self._face, self._here.x, self._spectrum.vectors
        yield matrices.expanded(self._spectrum.factor.solve(-self._here.g[face]), face)
        for vector in vectors[:MOST_VECTORS]:
            yield from self._both_ways(vector, face)
        inwards = np.where(x == self._bounds.upper, -1.0, 1.0)
        on_bound = face & ~self._bounds.inside(x)
        for index in on_bound.nonzero()[0][:MOST_VECTORS]:
            yield inwards * (np.arange(x.size) == index)
        if len(vectors) > 1:
            weights = np.random.default_rng(0).standard_normal((MIXTURES, len(vectors)))
            for mixture in weights @ vectors:
                for direction in self._both_ways(mixture, face):
                    yield np.where(on_bound, inwards * abs(direction), direction)

    def _walk(self, direction: Array) -> Sample | None:
        """Go ten times farther at each probe, until f clearly rises."""
        here, best = self._here, None
        direction = np.where(self._bounds.blocked(here.x, direction), 0.0, direction)
        reach = largest(direction / self._sizes)
        if not 0 < reach < np.inf:
            return None
        direction = direction / reach
        involved = self._roots * abs(direction) / self._sizes
        for distance in self._distances(direction):
            x = self._bounds.clip(here.x + distance * direction)
            # The terms of f can cancel along a flat direction, which leaves only their rounding.
            noise = self._noise + 8 * EPSILON * float(involved @ abs(x)) ** 2
            probe = self._on_valley_floor(x, (best or here).f - noise, noise)
            if not probe.usable:
                break
            if probe.f < (best or here).f - noise:
                best = probe
            elif best or probe.f > here.f + 1e3 * noise:
                break
        return best

    def _distances(self, direction: Array) -> Iterator[float]:
        farthest = min(
            FARTHEST / largest(direction / np.maximum(self._sizes, 1)),
            self._stepmx / dnrm2(direction),
            self._bounds.room(self._here.x, direction)[direction != 0].max(),
        )
        distance = self._nearest
        while distance < farthest:
            yield distance
            distance *= 10
        yield farthest

    def _on_valley_floor(self, x: Array, target: float, noise: float) -> Sample:
        """The sample at x, moved along the stiff directions while that might reach `target`."""
        probe, face = self._evaluator.at(x), self._face
        for _ in range(CORRECTIONS):
            if not probe.usable or probe.f < target:
                break
            step = matrices.expanded(self._spectrum.stiff_step(probe.g[face]), face)
            gain = -float(probe.g @ step)
            x = self._bounds.clip(probe.x + step)
            worthwhile = gain > max(noise, 0.1 * (probe.f - target))
            if not (worthwhile and dnrm2(x - self._here.x) <= self._stepmx):
                break
            corrected = self._evaluator.at(x)
            if not (corrected.usable and corrected.f < probe.f):
                break
            probe = corrected
        return probe
