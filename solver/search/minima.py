"""The distinct minima among the final points of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.objective import Array

# Loose enough for a singular minimum such as that of x⁴, which is found to few digits.
ABSOLUTE_TOLERANCE = 1e-3
RELATIVE_TOLERANCE = 1e-5
VALUE_TOLERANCE = 1e-6
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class Minimum:
    """A minimum, the number of members that found it, and the index of the best of them."""

    x: list[float]
    f: float
    count: int
    index: int


def distinct_minima(
    points: Sequence[tuple[int, ArrayLike, float]], lower: Array, upper: Array, maximize: bool
) -> list[Minimum]:
    """Group (index, x, f) by place and value. The best minimum comes first."""
    if not points:
        return []
    sign = -1 if maximize else 1
    ranked = sorted(points, key=lambda point: (sign * point[2], point[0]))
    places = np.array([x for _, x, _ in ranked], dtype=float)
    values = np.array([f for _, _, f in ranked])
    groups = _groups(
        np.column_stack([places, values]),
        np.column_stack([_reach(places, lower, upper), VALUE_TOLERANCE * (1 + abs(values))]),
    )
    return [
        Minimum(places[best].tolist(), float(values[best]), count, ranked[best][0])
        for best, count in groups
    ]


def is_better(
    point: tuple[ArrayLike, float],
    than: tuple[ArrayLike, float],
    lower: Array,
    upper: Array,
    maximize: bool,
) -> bool:
    """Whether one (x, f) beats another by more than rounding, and is not the same minimum."""
    gain = (point[1] - than[1]) * (1 if maximize else -1)
    if gain <= _ROUNDING * (1 + abs(than[1])):
        return False
    if not np.shape(point[0]) == np.shape(than[0]) == lower.shape:
        return True
    return len(distinct_minima([(0, *point), (1, *than)], lower, upper, maximize)) == 2


def _reach(places: Array, lower: Array, upper: Array) -> Array:
    """How far from each coordinate another may lie and be the same. A narrow box sets the scale."""
    width = np.where(upper > lower, upper - lower, np.inf)
    return np.minimum(
        ABSOLUTE_TOLERANCE * width, ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(places)
    )


def _groups(points: Array, reach: Array) -> list[tuple[int, int]]:
    """Each point not yet taken takes all within its reach. Gives (its row, how many it took)."""
    # Points near each other are near along any line, so each is compared with a few only.
    # Unequal weights keep the points of a lattice apart.
    weights = np.sqrt(np.arange(2, points.shape[1] + 2)) / np.median(reach, axis=0)
    along, margin = points @ weights, reach @ weights
    order = np.argsort(along)
    first = np.searchsorted(along[order], along - margin, side="left")
    last = np.searchsorted(along[order], along + margin, side="right")
    free = np.ones(len(points), dtype=bool)
    groups = []
    for row in range(len(points)):
        if free[row]:
            near = order[first[row] : last[row]]
            near = near[free[near]]
            same = near[(abs(points[near] - points[row]) <= reach[row]).all(axis=1)]
            free[same] = False
            groups.append((row, len(same)))
    return groups
