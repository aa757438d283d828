"""An expression at many points at once, in NumPy, with first derivatives in forward mode.

Every value is a matrix with a row for each point, or a single row if it is the same at all of them.
A node carries a tangent only for each variable that it depends on, so a sum of ten peaks costs ten
times one peak. Nothing is compiled.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cache
from typing import Any, Self, TypeAlias

import numpy as np

from solver.expressions.engines.derivatives import lowered_derivative
from solver.expressions.graph.nodes import Node, Tree, selector, unpack
from solver.expressions.graph.operations import MATRIX_PRODUCTS, Op
from solver.objective import Array

Tangents: TypeAlias = dict[int, Array]  # by the variable's index

# In elements: one value of a block of points should stay in the cache, and all of them in memory.
_BLOCK, _BLOCK_IN_ALL = 12_000, 4_000_000
_ONE, _ZERO = np.ones((1, 1)), np.zeros((1, 1))


class Vectorized:
    """`work` counts the elements that one point takes. Values that are not finite are returned."""

    def __init__(self, tree: Tree, parameters: Sequence[Array]) -> None:
        self._root = tree.root
        self._columns: Sequence[Array] = ()
        self._constants: dict[int, Array] = {}
        self._steps: list[tuple[int, Node, list[int]]] = []
        last_use = {o: number for number, node in tree.nodes.items() for o in node.operands}
        for number, node in tree.nodes.items():
            if node.op is Op.NUMBER:
                self._constants[number] = np.full((1, 1), node.arg)
            elif node.op is Op.PARAMETER:
                self._constants[number] = parameters[node.arg].reshape(1, -1)
            else:
                spent = [o for o in set(node.operands) if last_use[o] == number]
                self._steps.append((number, node, spent))
        self._lengths = {number: node.length for number, node in tree.nodes.items()}
        self.length = self._lengths[tree.root]
        self.work = 1 + sum(self._work(node) for _, node, _ in self._steps)
        longest = max((self._longest(node) for _, node, _ in self._steps), default=1)
        self._block = max(1, min(_BLOCK // max(longest, 1), _BLOCK_IN_ALL // self.work))

    def over(self, columns: Sequence[Array], points: int, rows: int) -> Self:
        """An elementwise scalar whose last variables are data, with other rows for each point."""
        bound = copy(self)
        bound._columns, bound._block, bound.length = columns, max(points, 1), rows
        return bound

    def blocks(self, count: int) -> Iterator[slice]:
        """That many points, in the portions that are fastest."""
        return (slice(first, first + self._block) for first in range(0, count, self._block))

    def values(self, points: Array) -> Array:
        """For each point, the elements of the value."""
        return self.linearize(points, ())[0]

    @np.errstate(all="ignore")
    def linearize(self, points: Array, by: Sequence[int]) -> tuple[Array, Array]:
        """The values, and for each point their derivatives by each of these variables in turn."""
        values = np.empty((len(points), self.length))
        derivatives = np.empty((len(points), len(by), self.length))
        for block in self.blocks(len(points)):
            values[block], tangents = self._sweep(points[block], set(by))
            for place, variable in enumerate(by):
                derivatives[block, place] = tangents.get(variable, _ZERO)
        return values, derivatives

    def _sweep(self, points: Array, by: set[int]) -> tuple[Array, Tangents]:
        values = dict(self._constants)
        tangents: dict[int, Tangents] = {}
        columns = [*np.ascontiguousarray(points.T)[:, :, None], *self._columns]
        for number, node, spent in self._steps:
            if node.op is Op.VARIABLE:
                values[number] = columns[node.arg]
                if node.arg in by:
                    tangents[number] = {node.arg: _ONE}
            elif node.op is Op.UNKNOWNS:
                values[number] = points
                tangents[number] = {index: np.eye(1, node.length, index) for index in by}
            else:
                operands = [values[operand] for operand in node.operands]
                values[number] = result = compute_rows(node, operands)
                if by and not node.op.entry.stepwise:
                    known = [tangents.get(operand, {}) for operand in node.operands]
                    tangents[number] = _tangents(node, operands, result, known)
                for operand in spent:
                    del values[operand]
                    tangents.pop(operand, None)
        return values[self._root], tangents.get(self._root, {})

    def _longest(self, node: Node) -> int:
        """The longest array that it forms."""
        return max(
            node.length, self._lengths[node.operands[0]] if node.op is Op.SPARSE_MATMUL else 0
        )

    def _work(self, node: Node) -> int:
        read = sum(self._lengths[operand] for operand in node.operands)
        return max(node.length * node.op.entry.cost, read // (10 if node.op is Op.MATMUL else 2))


def compute_rows(node: Node, operands: Sequence[Array]) -> Array:
    """The value of a node that has operands, with a row for each point."""
    entry = node.op.entry
    if rule := _STRUCTURAL.get(node.op):
        return rule(node, *operands)
    result: Array = (entry.faster or entry.compute)(*operands)
    return result


def _weighted_sum(node: Node, *terms: Array) -> Array:
    return _added(zip(node.arg, terms, strict=True))


def _added(terms: Iterator[tuple[float, Array]]) -> Array:
    weight, term = next(terms)
    total = term if weight == 1 else weight * term
    for weight, term in terms:
        total = total - term if weight == -1 else total + (term if weight == 1 else weight * term)
    return total


def _segment(node: Node, a: Array) -> Array:
    targets = unpack(node.arg) + node.length * np.arange(len(a))[:, None]
    totals = np.bincount(targets.ravel(), a.ravel(), len(a) * node.length)
    return np.asarray(totals, dtype=np.float64).reshape(len(a), -1)


def _stack(_: Node, *parts: Array) -> Array:
    rows = max(map(len, parts))
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


def _matrix_times(node: Node, matrix: Array, b: Array) -> Array:
    if len(node.shape) == 1:
        return b @ matrix.reshape(-1, node.arg).T
    return (matrix.reshape(-1, node.arg) @ b.reshape(len(b), node.arg, -1)).reshape(len(b), -1)


def _sparse_times(node: Node, entries: Array, b: Array) -> Array:
    rows, columns = node.arg
    return _segment(node._replace(arg=rows), entries * b[:, selector(columns)])


def _runs(node: Node, a: Array) -> Array:
    return a.reshape(len(a), -1, node.arg)


_STRUCTURAL: dict[Op, Callable[..., Array]] = {
    Op.LINEAR: _weighted_sum,
    Op.GATHER: lambda node, a: a[:, selector(node.arg)],
    Op.SUM: lambda _, a: a.sum(axis=1, keepdims=True),
    Op.SEGMENT: _segment,
    Op.MATMUL: _matrix_times,
    Op.SPARSE_MATMUL: _sparse_times,
    Op.STACK: _stack,
    Op.PEAK: lambda node, a: np.floor(_runs(node, a).max(axis=2)),
    Op.CUMSUM: lambda node, a: _runs(node, a).cumsum(axis=2).reshape(len(a), -1),
    Op.LOCATE: lambda _, table, points: table[0].searchsorted(points, side="right"),
    Op.TAKE: lambda _, table, indices: np.take_along_axis(table, indices.astype(np.intp), axis=1),
}


def _tangents(node: Node, operands: list[Array], result: Array, known: list[Tangents]) -> Tangents:
    op, variables = node.op, set[int]().union(*known)
    if op is Op.LINEAR:
        weighted = list(zip(node.arg, known, strict=True))
        return {v: _added((w, each[v]) for w, each in weighted if v in each) for v in variables}
    if op is Op.WHERE:
        condition, (_, first, second) = operands[0], known
        return {
            v: np.where(condition, first.get(v, _ZERO), second.get(v, _ZERO)) for v in variables
        }
    if op in _STRUCTURAL:
        return {v: _linear_map(node, operands, [each.get(v) for each in known]) for v in variables}
    tangents: Tangents = {}
    for place, each in enumerate(known):
        if each and op.entry.derivatives[place] is not None:
            slope = _slope(op, place, operands, result)
            for variable, tangent in each.items():
                part = slope if tangent is _ONE else slope * tangent
                tangents[variable] = tangents[variable] + part if variable in tangents else part
    return tangents


def _linear_map(node: Node, operands: list[Array], tangents: list[Any]) -> Array:
    """A map that moves or adds up elements does the same to their tangents, once spelt out."""
    whole = [
        np.broadcast_to(tangent, (len(tangent), operand.shape[1]))
        for operand, given in zip(operands, tangents, strict=True)
        for tangent in [_ZERO if given is None else given]
    ]
    if node.op is Op.TAKE:
        whole[1] = operands[1]
    elif node.op in MATRIX_PRODUCTS:
        whole[0] = operands[0]
    return compute_rows(node, whole)


def _slope(op: Op, place: int, operands: list[Array], result: Array) -> Array:
    leaves, steps, root = _slope_steps(op, op.entry.derivatives[place])
    values = dict(zip(leaves, operands, strict=True))
    for number, node in steps:
        if node.op is Op.NUMBER:
            values[number] = _ONE * node.arg
        elif node.op is op and node.operands == leaves:
            values[number] = result
        else:
            values[number] = compute_rows(node, [values[operand] for operand in node.operands])
    return values[root]


@cache
def _slope_steps(op: Op, formula: str) -> tuple[tuple[int, ...], list[tuple[int, Node]], int]:
    graph, leaves, order = lowered_derivative(op, formula)
    return tuple(leaves), [(n, graph.nodes[n]) for n in order if n not in leaves], order[-1]
