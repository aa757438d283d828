"""Tell a floor that is truly level from a slope that has faded below the range of a float.

Both max(0, -x)² at 1 and exp(-x) at 800 have a zero slope and no curvature. They differ at the
edge of the level ground: the first meets it at a definite point, and the second only fades.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import EPSILON
from solver.newton.evaluations import Evaluator, Sample
from solver.objective import Array, Mask

UNDERFLOW = 1e-280
DISTANCES = (1e-6, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3)
# A bell is seen from 27 widths away, so these meet any that is within 500 widths.
CLOSE_DISTANCES = tuple(np.geomspace(0.1, 1e3, 100))
BISECTIONS = 20
MOST_SINGLE_VARIABLES = 4


class Edge(Enum):
    NOT_FOUND = auto()
    DEFINITE = auto()
    FADING = auto()


class LevelGround:
    """The ground round a point at which the variables in `level` have no effect on f."""

    def __init__(self, evaluator: Evaluator, here: Sample, level: Mask, sizes: Array) -> None:
        self._evaluator = evaluator
        self._here = here
        self._level = level
        self._outwards = np.where(level, np.copysign(sizes, here.x), 0.0)

    def is_plateau(self) -> bool:
        """True if the variables seem to have no slope only because it is too faint to see.

        Where nothing is found of any variable, f has told us nothing, and that counts as well.
        """
        ways, bounds = (self._outwards, -self._outwards), self._evaluator.bounds
        edges = {self._edge_along(way, DISTANCES) for way in ways}
        if edges != {Edge.NOT_FOUND}:
            return Edge.FADING in edges
        if (self._level == (bounds.lower < bounds.upper)).all():
            return True
        return self._can_look_closely() and any(
            self._edge_along(way, CLOSE_DISTANCES) is Edge.FADING for way in ways
        )

    def find_hollow(self, stepmx: float) -> Sample | None:
        """A lower point beyond the edge, by all the variables together and then by each alone."""
        indices = self._level.nonzero()[0][:MOST_SINGLE_VARIABLES]
        singles = [self._outwards * (np.arange(self._level.size) == index) for index in indices]
        target = self._here.f - 16 * EPSILON * abs(self._here.f) - UNDERFLOW
        for direction in [self._outwards, *(singles if len(singles) > 1 else ())]:
            for way in (direction, -direction):
                for sample in self._samples_along(way) if self._can_look_closely() else ():
                    within_reach = dnrm2(sample.x - self._here.x) <= stepmx
                    if sample.usable and sample.f < target and within_reach:
                        return sample
        return None

    def _can_look_closely(self) -> bool:
        return self._evaluator.maxcal - self._evaluator.nf > 4 * len(CLOSE_DISTANCES)

    def _at(self, direction: Array, distance: float) -> Sample:
        x = self._evaluator.bounds.clip(self._here.x + distance * direction)
        return self._here if (x == self._here.x).all() else self._evaluator.at(x)

    def _within_bounds(self, direction: Array, distances: Sequence[float]) -> Iterator[float]:
        """The distances up to the first at which every variable has met its bound."""
        farthest = self._evaluator.bounds.room(self._here.x, direction)[direction != 0].max()
        for distance in distances:
            yield distance
            if distance >= farthest:
                return

    def _samples_along(self, direction: Array) -> Iterator[Sample]:
        """Go outwards, and where a fall has ended between two samples, close in on its foot."""
        falling_at = 0.0
        for far in self._within_bounds(direction, CLOSE_DISTANCES):
            yield (sample := self._at(direction, far))
            if sample.g @ direction < 0:
                falling_at = far
            elif falling_at:
                yield from self._samples_between(direction, falling_at, far)
                return

    def _samples_between(self, direction: Array, near: float, far: float) -> Iterator[Sample]:
        for _ in range(BISECTIONS):
            middle = (near + far) / 2
            yield (sample := self._at(direction, middle))
            near, far = (middle, far) if sample.g @ direction < 0 else (near, middle)

    def _sloping_sample(self, direction: Array, distance: float) -> Sample | None:
        sample = self._at(direction, distance)
        return sample if sample.usable and sample.g[self._level].any() else None

    def _edge_along(self, direction: Array, distances: Sequence[float]) -> Edge:
        level, near = self._level, 0.0
        for far in self._within_bounds(direction, distances):
            if edge := self._sloping_sample(direction, far):
                break
            near = far
        if edge is None:
            return Edge.NOT_FOUND
        if near == 0:
            return Edge.DEFINITE if abs(edge.g[level]).max() > UNDERFLOW else Edge.FADING
        for _ in range(BISECTIONS):
            middle = (near + far) / 2
            if closer := self._sloping_sample(direction, middle):
                edge, far = closer, middle
            else:
                near = middle
        slopes = abs(edge.g[level])
        curvatures = abs(self._evaluator.hessian(edge).diagonal()[level])
        # Beside a definite edge, a Newton step is no longer than the distance to it.
        still_far = slopes > 100 * (far - near) * abs(direction[level]) * curvatures
        fades = slopes.max() < UNDERFLOW or (still_far & (curvatures > 0)).any()
        return Edge.FADING if fades else Edge.DEFINITE
