"""Random values for variables that have no start: at their anchors, or of any size."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from solver.expressions import Checked
from solver.expressions.engines.vectorized import compute_rows
from solver.expressions.graph.nodes import UNKNOWNS, Indices, reachable, unpack
from solver.expressions.graph.operations import ELEMENTWISE, Op
from solver.newton.bounds import STAND_IN, Bounds
from solver.objective import Array, Mask
from solver.search import tuning
from solver.search.anchors import Anchor, Anchors, Role, first_column
from solver.search.signals import Signal

_ROWS = 3  # that each candidate looks at
_POWERS = {Op.SQUARE: 2.0, Op.SQRT: 0.5}


def true_bounds(bounds: Bounds) -> Bounds:
    """Without the ±1e6 that stand in for missing ones, which say nothing of a scale."""
    if not bounds.stand_ins:
        return bounds
    lower = np.where(bounds.lower == -STAND_IN, -np.inf, bounds.lower)
    return Bounds(lower, np.where(bounds.upper == STAND_IN, np.inf, bounds.upper))


def blind_draws(rng: Generator, count: int, lower: Array, upper: Array) -> Array:
    """Points within the bounds, whose values are of order one or of any power of ten."""
    shape = (count, len(lower))
    wide = rng.random((count, 1)) < rng.random(shape) / 2
    sizes = 10 ** (rng.standard_normal(shape) * np.where(wide, 4, 0.7))
    values = sizes * _signs(rng, shape)
    boxed = np.isfinite(upper - lower)
    evenly = lower + (upper - lower) * rng.random(shape)
    from_bound = np.where(np.isfinite(lower), lower + sizes, upper - sizes)
    from_bound = np.where(boxed, evenly, from_bound)
    return np.where((values > lower) & (values < upper), values, from_bound)


def _signs(rng: Generator, shape: tuple[int, ...]) -> Array:
    return np.where(rng.random(shape) < tuning.POSITIVE_SHARE, 1.0, -1.0)


class Draws:
    """`response` is what a model should come near, and None for an objective."""

    def __init__(
        self,
        checked: Checked,
        bounds: Bounds,
        linear: Sequence[int] = (),
        response: Array | None = None,
    ) -> None:
        self._checked, self._response = checked, response
        self._bounds, self._scales = bounds, true_bounds(bounds)
        anchors = Anchors(checked.tree, frozenset(linear))
        self._anchors = {
            variable: [a for a in anchors.of(variable) if self._is_usable(a)]
            for variable in np.flatnonzero(bounds.movable).tolist()
            if variable not in linear
        }

    def _is_usable(self, anchor: Anchor) -> bool:
        return anchor.role is not Role.RESPONSE or self._response is not None

    @np.errstate(all="ignore")
    def fill(self, rng: Generator, points: Array, wanted: Mask, signal: Signal) -> Array:
        """These points, with new values where they are wanted."""
        points, lower, upper = points.copy(), self._scales.lower, self._scales.upper
        blind = self._bounds.clip(blind_draws(rng, len(points), lower, upper))
        unknown = {variable for variable in self._anchors if wanted[:, variable].any()}
        for variable in unknown:
            points[wanted[:, variable], variable] = 1
        while unknown:
            variable, anchor = self._next(rng, unknown)
            unknown.remove(variable)
            values = blind[:, variable]
            if anchor is not None:
                rows = _Rows(self._checked, points, signal.rows(rng, (len(points), _ROWS)), signal)
                anchored = self._at_anchor(rng, anchor, rows)
                low, high = self._bounds.lower[variable], self._bounds.upper[variable]
                anchored = np.where((anchored < low) | (anchored > high), -anchored, anchored)
                usable = (anchored > low) & (anchored < high) & (anchored != 0)
                usable &= rng.random(len(points)) > tuning.BLIND_SHARE
                values = np.where(usable, anchored, values)
            np.copyto(points[:, variable], values, where=wanted[:, variable])
        return points

    def _next(self, rng: Generator, unknown: set[int]) -> tuple[int, Anchor | None]:
        """The variable with the surest anchor: one that needs no unknown, and that data fix."""

        def doubt(choice: tuple[int, Anchor | None]) -> float:
            variable, anchor = choice
            if anchor is None:
                return 0.9 + 0.05 * rng.random()
            is_weak = anchor.role is not Role.TERM and not anchor.varies
            needs = len(anchor.needs & unknown - {variable})
            return needs + 0.5 * is_weak + 0.3 * rng.random()

        anchored = [(v, anchor) for v in sorted(unknown) for anchor in self._anchors[v]]
        return min(
            [*anchored, *((v, None) for v in sorted(unknown) if not self._anchors[v])], key=doubt
        )

    def _at_anchor(self, rng: Generator, anchor: Anchor, rows: "_Rows") -> Array:
        """Solve c·variableᵏ = target."""
        factor, power, power_of_data = rows.monomial(anchor)
        count, here = len(factor), factor[:, 0]
        signs = _signs(rng, (count,))
        logs = rng.normal(tuning.SPREAD_MEAN, tuning.SPREAD_DEVIATION, count)
        spread = np.exp(logs * power_of_data)
        if anchor.role is Role.TERM:
            others = sum(weight * rows.value(node) for weight, node in anchor.neighbours)
            ratio = -np.broadcast_to(others, factor.shape)[:, 0] / here
            meets = rng.random(count) < tuning.MEETING_SHARE
            signs = np.where(meets & (power % 2 == 1), np.sign(ratio), signs)
            ratio = ratio * np.where(meets, 1, spread if anchor.varies else np.exp(-logs * power))
        elif anchor.role is Role.RESPONSE:
            assert self._response is not None
            ratio = self._response[rows.picked[:, 0]] / here * np.exp(rng.standard_normal(count))
        elif not anchor.varies:
            ratio = np.exp(rng.normal(0.3, 0.8, count)) / here
        elif anchor.role is Role.ANGLE and (column := rows.column(anchor)) is not None:
            turns = rows.signal.cycles(rng, count, column) / np.ptp(column)
            ratio = 2 * math.pi * turns * np.ptp(column[rows.picked], 1) / np.ptp(factor, 1)
            signs = np.ones(count)
        else:
            ratio = spread / np.ptp(factor, axis=1)
        values: Array = signs * np.abs(ratio) ** (1 / power)
        return values


class _Rows:
    """The tree's values for each candidate, at a few rows of its own."""

    def __init__(self, checked: Checked, points: Array, picked: Indices, signal: Signal) -> None:
        self._tree, self._parameters = checked.tree, checked.parameters
        self._points, self.picked, self.signal = points, picked, signal
        self._values: dict[int, Array] = {}

    def monomial(self, anchor: Anchor) -> tuple[Array, Array, Array]:
        """c at the rows, k, and the power to which the path raises the data that it meets."""
        count = len(self._points)
        factor, power, power_of_data = np.ones(self.picked.shape), np.ones(count), np.zeros(count)
        for number, place in anchor.path:
            node = self._tree.nodes[number]
            if node.op is Op.LINEAR:
                factor = factor * node.arg[place]
            elif node.op in (Op.MUL, Op.DIV, Op.POW):
                operands = [factor, self.value(other := node.operands[1 - place])]
                factor = compute_rows(node, operands[:: -1 if place else 1])
                if self._tree.nodes[other].shape:
                    power_of_data = np.maximum(power_of_data, 1)
                if node.op is Op.POW:
                    exponent = operands[1][:, 0]
                    power, power_of_data = power * exponent, power_of_data * np.abs(exponent)
                elif node.op is Op.DIV and place:
                    power = -power
            elif node.op in _POWERS:
                factor = np.abs(factor) ** _POWERS[node.op]
                power, power_of_data = power * _POWERS[node.op], power_of_data * _POWERS[node.op]
        return factor, power, power_of_data

    def column(self, anchor: Anchor) -> Array | None:
        """The data along which an angle turns."""
        slots = (first_column(self._tree, number) for number, _ in anchor.path)
        column = next((self._parameters[slot] for slot in slots if slot is not None), None)
        return column if column is not None and len(column) == len(self.signal.chances) else None

    def value(self, root: int) -> Array:
        """NaN for whatever mixes rows."""
        values, nodes = self._values, self._tree.nodes
        for number in reachable(nodes.__getitem__, [root], values):
            node = nodes[number]
            if number in values:
                continue
            if node.op is Op.VARIABLE:
                values[number] = self._points[:, node.arg, None]
            elif node.op is Op.NUMBER:
                values[number] = np.full((1, 1), node.arg)
            elif node.op is Op.PARAMETER:
                values[number] = self._parameters[node.arg].take(self.picked, mode="wrap")
            elif node.op is Op.GATHER and node.operands == (UNKNOWNS,):
                variables = unpack(node.arg).take(self.picked, mode="wrap")
                values[number] = np.take_along_axis(self._points, variables, axis=1)
            elif node.op in ELEMENTWISE:
                values[number] = compute_rows(node, [values[o] for o in node.operands])
            else:
                values[number] = np.full((1, 1), np.nan)
        return values[root]
