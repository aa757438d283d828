"""The search for the lowest point of any function.

It samples the whole range, walks the best points that lie apart into their valleys, and solves from
those. Then the lowest hop by steps of every length, which finds a better valley nearby or along an
axis, and also gets down a kink that stops the Newton loop.
"""

import math

import numpy as np
from numpy.random import Generator

from solver.expressions.graph.nodes import Indices
from solver.objective import Array, Mask
from solver.search import tuning
from solver.search.draws import true_bounds
from solver.search.landscape import Landscape
from solver.search.solves import End, Solves

_MOST_COMPARED = 1000


class FunctionSearch:
    def __init__(
        self, landscape: Landscape, solves: Solves, rng: Generator, x0: Array, given: Mask
    ) -> None:
        self._x0, self._given = x0, given
        self._landscape, self._solves, self._rng = landscape, solves, rng
        self._bounds, self._budget = solves.bounds, solves.budget
        self._scales = true_bounds(self._bounds)
        self._boxed = np.isfinite(self._scales.upper - self._scales.lower)
        self._movable = np.flatnonzero(self._bounds.movable)
        work = landscape.work + 10 * self._bounds.lower.size
        wanted = min(tuning.POINTS_A_VARIABLE * len(self._movable), tuning.SAMPLE_WORK / work)
        self._size = self._budget.affordable(max(int(wanted), tuning.FEWEST_POINTS), 1 / 5)
        usual = min(tuning.SOLVES + len(self._movable), tuning.MOST_SOLVES)
        self._most_solves = max(int(min(usual, tuning.SOLVES_WORK / work)), tuning.FEWEST_SOLVES)
        self._followed: End | None = None
        self._lowest: tuple[float, Array | None] = (math.inf, None)  # None once solved from

    def explore(self) -> None:
        """Begin again while the best value is new, and few solves have reached it."""
        solves = self._solves
        for cycle in range(tuning.MOST_CYCLES):
            before = solves.best.f
            self._cycle()
            found = sum(solves.is_as_good(end.f) for end in solves.ends)
            if found >= tuning.ENOUGH_FOUND or (cycle and solves.is_as_good(before)):
                return

    def _cycle(self) -> None:
        points = self._sample()
        values = self._values(points)
        if not len(niches := self._apart(points, values, tuning.NICHE, tuning.WALKERS)):
            return
        spread = min(float(np.median(values[np.isfinite(values)]) - values.min()), 1)
        self._solves.resolution = tuning.RESOLUTION, tuning.RESOLUTION_NEAR_ZERO * spread
        walkers, heights = points[niches], values[niches]
        for _ in range(tuning.WALKS):
            self._step(walkers, heights, np.full(len(walkers), tuning.NICHE / 4))
        valleys = walkers[self._apart(walkers, heights, tuning.SAME_PLACE, self._most_solves)]
        for start in [*valleys, *points[niches]][: self._most_solves]:
            self._descend(start)
        self._hop(walkers, points)
        self._solves.resume_best()
        self._follow_kink()

    def finish(self) -> None:
        """Solve from the lowest point, if a limit came between finding it and that."""
        value, point = self._lowest
        if point is not None and self._solves.is_better(value):
            self._descend(point)

    def _sample(self) -> Array:
        x0, given = self._x0, self._given
        even = int(tuning.EVEN_SHARE * self._size) if self._boxed.any() else 0
        drawn = self._landscape.draw(self._size - (even if self._boxed.all() else 0))
        points = np.vstack([np.empty((self._size - len(drawn), x0.size)), drawn])
        lower, upper = self._bounds.lower[self._boxed], self._bounds.upper[self._boxed]
        shares = self._rng.random((even, len(lower)))
        points[:even, self._boxed] = lower + (upper - lower) * shares
        if not given.all():
            points[::2, given] = x0[given]
        return self._bounds.clip(points)

    def _values(self, points: Array) -> Array:
        """In the sign of a minimization, and infinite where the function is undefined."""
        values, sign = np.empty(len(points)), -1 if self._solves.maximize else 1
        for first in range(0, len(points), self._landscape.block):
            block = points[first : first + self._landscape.block]
            self._budget.spend(len(block))
            found = sign * self._landscape.values(block)
            found = values[first : first + len(block)] = np.where(np.isfinite(found), found, np.inf)
            if found.min() < self._lowest[0]:
                self._lowest = found.min(), block[found.argmin()].copy()
        return values

    def _ranges(self, points: Array) -> Array:
        """The distance between a variable's bounds. Without them, its size sets its range."""
        return np.where(self._boxed, self._bounds.upper - self._bounds.lower, 4 * np.abs(points))

    def _apart(self, points: Array, values: Array, distance: float, most: int) -> Indices:
        """The lowest points, of which none is within this distance of a lower one."""
        left = np.argsort(values, kind="stable")[:_MOST_COMPARED]
        left, chosen = left[np.isfinite(values[left])], list[int]()
        others = np.ascontiguousarray(points[left].T)
        reaches, alive = distance * self._ranges(points[left]), np.ones(len(left), np.bool_)
        while len(chosen) < most and alive.any():
            chosen.append(first := int(alive.argmax()))
            alive &= (np.abs(others - others[:, first, None]) > reaches[first, :, None]).any(axis=0)
        return left[chosen]

    def _step(
        self, points: Array, values: Array, lengths: Array, sample: Array | None = None
    ) -> None:
        """Move each point to the best of many trials, if that is lower, and note the length.

        The trials are about as long as the point's last step. With a `sample`, half are of any
        length, and some of those take one variable from it, since no length spans an open range.
        """
        rng, (count, size) = self._rng, points.shape
        each = max(self._size // 4 // count, 1)
        logs = np.log(lengths)[:, None] + rng.uniform(-3, 1.2, (count, each))
        if sample is not None:
            depths = rng.random((count, each - each // 2)) ** 3
            logs[:, each // 2 :] = depths * math.log(tuning.SHORTEST_HOP)
        directions = rng.uniform(-1, 1, (count, each, size))
        axes = self._movable[rng.integers(len(self._movable), size=(count, len(logs[0, ::2])))]
        directions[:, ::2] *= np.arange(size) == axes[:, :, None]
        moves = directions * np.exp(logs)[:, :, None] * self._ranges(points)[:, None]
        trials = self._bounds.clip(points[:, None] + moves)
        if sample is not None and (swaps := each // 8):
            donors = sample[rng.integers(len(sample), size=(count, swaps))]
            swapped = np.arange(size) == axes[:, :swaps, None]
            trials[:, -swaps:] = np.where(swapped, donors, points[:, None])
        heights = self._values(trials.reshape(-1, size)).reshape(count, each)
        best = np.arange(count), heights.argmin(axis=1)
        lower = heights[best] < values
        points[lower], values[lower] = trials[best][lower], heights[best][lower]
        lengths[:] = np.where(lower, np.exp(logs[best]), lengths / 5).clip(tuning.SHORTEST_HOP, 1)

    def _hop(self, walkers: Array, sample: Array) -> None:
        points = np.vstack([*(end.result.x for end in self._solves.ends), walkers])
        values = self._values(points)
        leaders = self._apart(points, values, tuning.SAME_PLACE, tuning.HOPPERS)
        points, values, lengths = points[leaders], values[leaders], np.full(len(leaders), 1e-3)
        before, idle = values.copy(), 0
        for _ in range(tuning.MOST_HOPS):
            lowest = values.min()
            self._step(points, values, lengths, sample)
            idle = 0 if values.min() < lowest - self._solves.margin(lowest) else idle + 1
            if idle >= tuning.IDLE_HOPS:
                break
        for leader in self._apart(points, values, tuning.SAME_PLACE, tuning.HOPPERS // 2):
            if values[leader] < before[leader] - self._solves.margin(before[leader]):
                self._descend(points[leader])

    def _follow_kink(self) -> None:
        """Along a sharp valley no single step is lower. Leave it, and walk back in elsewhere."""
        best = self._solves.best
        if best.result.success or best.f == math.inf or best is self._followed:
            return
        point, value, length = best.result.x, best.f, tuning.NICHE
        for _ in range(tuning.KINK_MOVES):
            lengths = length * np.geomspace(0.1, 10, tuning.KINK_WALKERS).clip(max=1 / length)
            moves = self._rng.uniform(-1, 1, (len(lengths), point.size)) * lengths[:, None]
            walkers = self._bounds.clip(point + moves * self._ranges(point))
            heights, steps = self._values(walkers), lengths / 4
            for _ in range(tuning.KINK_WALKS):
                self._step(walkers, heights, steps)
            if not heights[lowest := heights.argmin()] < value - self._solves.margin(value):
                break
            point, value, length = walkers[lowest], heights[lowest], lengths[lowest] / 3
        if value < best.f:
            self._descend(point)
        self._followed = self._solves.best

    def _descend(self, start: Array) -> None:
        value, point = self._lowest
        if point is not None and np.array_equal(start, point):
            self._lowest = value, None
        self._solves.descend(start, tuning.TRIAL_EVALUATIONS)
