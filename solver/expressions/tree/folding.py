"""Working out the nodes that hold no variable.

Arithmetic on data columns is fused into numexpr formulas, which need no temporary arrays. numexpr
calls `eval`, so it only ever sees the templates below and operand names of our own.
"""

import math
from typing import NamedTuple

import numexpr
import numpy as np

from solver.expressions.tree.graph import Graph
from solver.expressions.tree.nodes import Node, reachable
from solver.expressions.tree.operations import compute
from solver.objective import Array

_LONGEST_PART = 12  # in nodes; three such parts stay within the 63 operands that numexpr takes
_COMPILING_COST = 3_000  # what numexpr's compiler takes, in array elements
_SAME_NAME = "sin cos tan sinh cosh tanh exp expm1 log log10 log1p sqrt abs floor"
_INVERSES = "sin cos tan sinh cosh tanh"
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_TEMPLATES = {
    "mul": "(% * %)",
    "div": "(% / %)",
    "pow": "(% ** %)",
    "square": "(% ** 2)",
    "atan2": "arctan2(%, %)",
    "where": "where(% != 0, %, %)",
    **{name: f"{name}(%)" for name in _SAME_NAME.split()},
    **{f"a{name}": f"arc{name}(%)" for name in _INVERSES.split()},
    **{name: f"where(% {sign} %, 1.0, 0.0)" for name, sign in _COMPARISONS.items()},
}


class _Formula(NamedTuple):
    """numexpr text with a % for each of the operands."""

    text: str
    operands: list[Array]
    size: int = 1


def value(graph: Graph, number: int) -> Array:
    """The flat value of a constant node."""
    if number not in graph.values:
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
        operation, operands, detail, shape = node
        if operation == "number":
            self._values[number] = np.array([detail])
        elif math.prod(shape) > 1 and (formula := self._fuse(node)):
            self._unfinished[number] = formula
            if formula.size > _LONGEST_PART:
                self._finish(number)
        else:
            self._values[number] = compute(node, [self._finish(operand) for operand in operands])

    def _fuse(self, node: Node) -> _Formula | None:
        operation, operands, detail, _ = node
        parts = [
            self._unfinished.get(operand) or _Formula("%", [self._values[operand]])
            for operand in operands
        ]
        if operation in _TEMPLATES:
            return _join(_TEMPLATES[operation], parts)
        if operation == "linear" and len(parts) <= 3:
            terms = [
                _join("% * %", [_Formula("%", [np.array([weight])]), part])
                for weight, part in zip(detail, parts, strict=True)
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
