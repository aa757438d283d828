"""Finite differences that never step outside the bounds.

Each hands all of its points to `evaluate` together, since none of them depends on another.
"""

from collections.abc import Callable, Iterable
from itertools import chain

import numpy as np

from solver.newton.bounds import Bounds
from solver.objective import Array

Evaluate = Callable[[Iterable[Array]], Array]  # a number or a row for each point


class Stencil:
    """Two points along each variable: either side of x if there is room, else on the roomier side.

    A variable with no room at all, or no step, has no points, and its derivatives are zero.
    """

    def __init__(
        self, evaluate: Evaluate, x: Array, at_x: Array, steps: Array, bounds: Bounds
    ) -> None:
        self._evaluate, self._x, self._at_x = evaluate, x, at_x
        below, above = x - bounds.lower, bounds.upper - x
        self._is_central = np.minimum(below, above) >= steps
        aside = np.where(above >= below, np.fmin(steps, above / 2), -np.fmin(steps, below / 2))
        self._places = bounds.clip(
            x + np.where(self._is_central, [steps, -steps], [aside, 2 * aside])
        )
        a, b = self._places - x
        self._moving = moving = np.flatnonzero((a != 0) & (a != b))
        self._offsets = np.array([a, b])[:, moving]
        points = (_moved(x, i, places) for i in moving for places in self._places)
        outputs = evaluate(points).reshape(moving.size, 2, *at_x.shape)
        self._changes = (outputs - at_x).swapaxes(0, 1)

    def slopes(self) -> Array:
        """Row i holds the derivatives along variable i."""
        (a, b), (to_a, to_b) = self._offsets, self._chords()
        return _spread((b * to_a - a * to_b) / (b - a), self._moving, self._x.size)

    def curvatures(self) -> Array:
        (a, b), (to_a, to_b) = self._offsets, self._chords()
        return _spread(2 * (to_b - to_a) / (b - a), self._moving, self._x.size)

    def hessian(self) -> Array:
        """Of a function with one value, from two more points for each pair of variables.

        One serves a pair that is beside a bound, where the error is of first order in any case.
        """
        moving, matrix = self._moving, np.diag(self.curvatures())
        rows, columns = np.tril_indices(moving.size, -1)
        is_central = self._is_central[moving[rows]] & self._is_central[moving[columns]]
        sides = [(rows, columns), (rows[is_central], columns[is_central])]
        points = chain.from_iterable(
            (_moved(self._x, [i, j], places) for i, j in zip(moving[r], moving[c], strict=True))
            for places, (r, c) in zip(self._places, sides, strict=True)
        )
        changes = np.split(self._evaluate(points) - self._at_x, [rows.size])
        mixed, opposite = (
            (both - alone[r] - alone[c]) / offsets[r] / offsets[c]
            for both, alone, offsets, (r, c) in zip(
                changes, self._changes, self._offsets, sides, strict=True
            )
        )
        mixed[is_central] = (mixed[is_central] + opposite) / 2
        matrix[moving[rows], moving[columns]] = matrix[moving[columns], moving[rows]] = mixed
        return matrix

    def _chords(self) -> tuple[Array, Array]:
        return self._changes[0].T / self._offsets[0], self._changes[1].T / self._offsets[1]


def forward_slopes(
    evaluate: Evaluate, x: Array, at_x: Array, steps: Array, bounds: Bounds
) -> Array:
    """First-order differences: the way of each step if there is room, else to the roomier side."""
    onwards, back = bounds.clip(x + steps), bounds.clip(x - steps)
    places = np.where((onwards == x + steps) | (abs(onwards - x) >= abs(back - x)), onwards, back)
    moving = np.flatnonzero(places != x)
    outputs = evaluate(_moved(x, i, places) for i in moving).reshape(moving.size, *at_x.shape)
    return _spread((outputs - at_x).T / (places - x)[moving], moving, x.size)


def _moved(x: Array, which: np.intp | list[np.intp], places: Array) -> Array:
    point = x.copy()
    point[which] = places[which]
    return point


def _spread(columns: Array, moving: Iterable[int], size: int) -> Array:
    """A column for each variable that moves becomes a row for every variable."""
    rows = np.zeros((size, *columns.shape[:-1]))
    rows[np.asarray(moving)] = columns.T
    return rows
