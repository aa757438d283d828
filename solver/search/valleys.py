"""The descents of a fit's search, gathered by the loss at which they ended.

Curves of equal loss count as one valley, since they differ only in their terms' order or signs.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from solver.expressions.graph.nodes import Indices
from solver.objective import Array, Mask
from solver.search import tuning
from solver.search.lockstep import Descents


class Origin(IntEnum):
    """Where a descent began."""

    FIRST = 0  # at the end of the solve from the start
    FRESH = 1  # at a new draw
    CHILD = 2  # at a leader, with one part drawn again


class Valley(NamedTuple):
    x: Array
    loss: float
    descents: int
    fresh: int
    has_ended: bool
    aliases: int
    continues_first: bool


class Valleys:
    """`aliases` counts a point's waves that are too fast. `x0[given]` is what the user chose."""

    def __init__(
        self, aliases: Callable[[Array], Indices], rounding: float, x0: Array, given: Mask
    ) -> None:
        self._aliases, self._rounding, self._x0, self._given = aliases, rounding, x0, given
        self._rounds: list[tuple[Descents, Indices]] = []

    def add(self, descents: Descents, origins: Indices) -> None:
        """They may go on descending afterwards."""
        if len(origins):
            self._rounds.append((descents, origins))

    def margin(self, loss: float) -> float:
        return tuning.SAME_LOSS * loss + self._rounding

    def best(self, count: int) -> list[Valley]:
        """The best first. Those with more aliases than it has are left out."""
        if not self._rounds:
            return []
        parts = [(d.x, d.loss, d.ended, origins) for d, origins in self._rounds]
        x, losses, ended, origins = map(np.concatenate, zip(*parts, strict=True))
        aliases = self._aliases(x)
        ranked = (losses + self._rounding) * tuning.ALIAS_PENALTY**aliases
        order = np.argsort(ranked, kind="stable")
        order = order[aliases[order] <= aliases[order[0]]]
        margins = tuning.SAME_LOSS * ranked[order[1:]] + self._rounding
        valleys = []
        for group in np.split(order, np.flatnonzero(np.diff(ranked[order]) > margins) + 1)[:count]:
            shown = group[self._most_natural(x[group], origins[group])]
            valley = Valley(
                x=x[shown],
                loss=float(losses[shown]),
                descents=int(np.count_nonzero(origins[group] != Origin.FIRST)),
                fresh=int(np.count_nonzero(origins[group] == Origin.FRESH)),
                has_ended=bool(ended[group].any()),
                aliases=int(aliases[shown]),
                continues_first=origins[shown] == Origin.FIRST,
            )
            valleys.append(valley)
        return valleys

    def _most_natural(self, points: Array, origins: Indices) -> int:
        """Given starts say which term is meant to be which. Failing those, take a typical point."""
        from_given = _distances(points[:, self._given], self._x0[self._given])
        from_others = _distances(np.abs(points), np.median(np.abs(points), axis=0))
        return int(np.lexsort((from_others, origins != Origin.FIRST, from_given))[0])


def _distances(points: Array, other: Array) -> Array:
    distances: Array = np.nansum(np.abs(points - other) / (np.abs(points) + np.abs(other)), axis=1)
    return distances
