"""An expression at many points at once, in NumPy, with first derivatives in forward mode.

Every value is a matrix with a row for each point, or a single row if it is the same at all of them.
A node carries a tangent only for each variable that it depends on, so a sum of ten peaks costs ten
times one peak. Nothing is compiled.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from solver.expressions.engines.derivatives import lowered_derivative
from solver.expressions.graph.nodes import Node, Tree, selector, unpack
from solver.expressions.graph.operations import Op
from solver.objective import Array

Tangents: TypeAlias = dict[int, Array]  # by the variable's index

# In elements: one value of a block of points should stay in the cache, and all of them in memory.
_BLOCK, _BLOCK_IN_ALL = 12_000, 4_000_000
_ONE, _ZERO = np.ones((1, 1)), np.zeros((1, 1))


class Vectorized:
    """`work` counts the elements that one point takes. Values that are not finite are returned."""

    def __init__(self, tree: Tree, parameters: Sequence[Array]) -> None:
        self._root = tree.root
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
        longest = max((node.length for _, node, _ in self._steps), default=1)
        self._block = max(1, min(_BLOCK // max(longest, 1), _BLOCK_IN_ALL // self.work))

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
        columns = np.ascontiguousarray(points.T)[:, :, None]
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

    def _work(self, node: Node) -> int:
        read = sum(self._lengths[operand] for operand in node.operands)
        return max(node.length, read // (10 if node.op is Op.MATMUL else 2))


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


_STRUCTURAL: dict[Op, Callable[..., Array]] = {
    Op.LINEAR: _weighted_sum,
    Op.GATHER: lambda node, a: a[:, selector(node.arg)],
    Op.SUM: lambda _, a: a.sum(axis=1, keepdims=True),
    Op.SEGMENT: _segment,
    Op.MATMUL: lambda node, matrix, b: b @ matrix.reshape(-1, node.arg).T,
    Op.STACK: _stack,
    Op.PEAK: lambda _, a: np.floor(a.max(axis=1, keepdims=True)),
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
    return compute_rows(node, [operands[0], whole[1]] if node.op is Op.MATMUL else whole)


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
