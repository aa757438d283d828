"""Working out nodes in NumPy, and folding those that hold no variable.

Arithmetic on data columns is fused into numexpr formulas, which need no temporary arrays. numexpr
calls `eval`, so it only ever sees the templates of `operations` and operand names of our own.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numexpr
import numpy as np

from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import Node, reachable, selector, unpack
from solver.expressions.graph.operations import Op
from solver.objective import Array, Mask

_LONGEST_PART = 12  # in nodes; three such parts stay within the 63 operands that numexpr takes
_COMPILING_COST = 3_000  # what numexpr's compiler takes, in array elements


def compute(node: Node, operands: Sequence[Array]) -> Array:
    """The value of a node that has operands, from their values."""
    rule = _STRUCTURAL.get(node.op)
    result = rule(node, *operands) if rule else node.op.entry.compute(*operands)
    return np.asarray(result, dtype=np.float64)


_STRUCTURAL: dict[Op, Callable[..., Any]] = {
    Op.GATHER: lambda node, a: a[selector(node.arg)],
    Op.SUM: lambda _, a: np.add.reduce(a, keepdims=True),
    Op.SEGMENT: lambda node, a: np.bincount(unpack(node.arg), a, node.length),
    Op.MATMUL: lambda node, a, b: (a.reshape(-1, node.arg) @ b.reshape(node.arg, -1)).ravel(),
    Op.STACK: lambda _, *parts: np.concatenate(parts),
    Op.SPARSE_MATMUL: lambda node, a, b: np.bincount(
        unpack(node.arg.rows), a * b[selector(node.arg.columns)], node.length
    ),
    Op.PEAK: lambda node, a: np.floor(a.reshape(-1, node.arg).max(axis=1)),
    Op.CUMSUM: lambda node, a: a.reshape(-1, node.arg).cumsum(axis=1).ravel(),
    Op.LOCATE: lambda _, table, points: table.searchsorted(points, side="right"),
    Op.TAKE: lambda _, table, indices: table[indices.astype(np.intp)],
    Op.LINEAR: lambda node, *terms: sum(w * term for w, term in zip(node.arg, terms, strict=True)),
}


class _Formula(NamedTuple):
    """numexpr text with a % for each of the operands."""

    text: str
    operands: list[Array]
    size: int = 1


def value(graph: Graph, number: int) -> Array:
    """The flat value of a constant node, on which the tree's structure may then depend."""
    graph.readings.append((number, None))
    return folded(graph, number)


def any_element(graph: Graph, number: int, test: Callable[[Array], Mask]) -> bool:
    """Prefer this to `value`: other data that give the same answer need no new check."""
    graph.readings.append((number, test))
    return bool(test(folded(graph, number)).any())


def column_of(graph: Graph, scalars: list[int]) -> int:
    """A leaf that lists these constants."""
    literals = graph.literals
    values = [literals[n] if n in literals else folded(graph, n).item() for n in scalars]
    leaf = graph.data(np.array(values), (len(scalars),))
    graph.columns[leaf] = scalars
    return leaf


def folded(graph: Graph, number: int) -> Array:
    """The flat value of a constant node, where nothing is decided by it."""
    if number not in graph.values:
        graph.write_out([number])
        _Folder(graph).fold(number)
    return graph.values[number]


class _Folder:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._values = graph.values
        self._unfinished: dict[int, _Formula] = {}

    def fold(self, root: int) -> None:
        nodes = self._graph.nodes
        for number in reachable(nodes.__getitem__, [root], self._values):
            if number not in self._values:
                self._visit(number, nodes[number])
        self._finish(root)

    def _visit(self, number: int, node: Node) -> None:
        if node.op is Op.NUMBER:
            self._values[number] = np.array([node.arg])
        elif node.length > 1 and (formula := self._fuse(node)):
            self._unfinished[number] = formula
            if formula.size > _LONGEST_PART:
                self._finish(number)
        else:
            self._values[number] = compute(
                node, [self._finish(operand) for operand in node.operands]
            )

    def _fuse(self, node: Node) -> _Formula | None:
        parts = [
            self._unfinished.get(operand) or _Formula("%", [self._values[operand]])
            for operand in node.operands
        ]
        if template := node.op.entry.numexpr:
            return _join(template, parts)
        if node.op is Op.LINEAR and len(parts) <= 3:
            terms = [
                _join("% * %", [_Formula("%", [np.array([weight])]), part])
                for weight, part in zip(node.arg, parts, strict=True)
            ]
            return _join(f"({' + '.join('%' * len(terms))})", terms)
        return None

    def _finish(self, number: int) -> Array:
        if formula := self._unfinished.pop(number, None):
            self._graph.budget.spend(_COMPILING_COST)
            named = {f"v{slot}": operand for slot, operand in enumerate(formula.operands)}
            text = formula.text.replace("%", "{}").format(*named)
            self._values[number] = numexpr.evaluate(
                text, local_dict=named, global_dict={}, optimization="moderate"
            )
        return self._values[number]


def _join(template: str, parts: list[_Formula]) -> _Formula:
    return _Formula(
        template.replace("%", "{}").format(*(part.text for part in parts)),
        [operand for part in parts for operand in part.operands],
        1 + sum(part.size for part in parts),
    )
