"""Keeping derivatives finite where the chain rule meets 0 × ∞ and the mathematics does not.

In the row of `(t/b)^p` where t is 0, the value is 0 whatever b and p are, so the derivatives are 0.
The chain rule gives NaN. This pass finds such rows, and gives them their limit as a constant. It
never replaces a slope that is really infinite, such as that of √a at 0.
"""

import math
from functools import partial

import numpy as np

from solver.expressions.graph import algebra
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import any_element
from solver.expressions.graph.nodes import Node
from solver.expressions.graph.operations import Op

_ROOTS = frozenset({Op.POW, Op.SQRT, Op.CBRT, Op.HYPOT})
# Reading a member of an enum costs as much as a call, and every node is compared with these.
_LINEAR, _MUL, _DIV, _POW = Op.LINEAR, Op.MUL, Op.DIV, Op.POW


def remove_singularities(graph: Graph, root: int, order: list[int]) -> int:
    """The root of an equal tree that has finite derivatives in more places."""
    nodes = graph.nodes
    steep = (_is_steep(graph, nodes[number]) for number in order if nodes[number].op in _ROOTS)
    if not graph.values and not any(steep):
        return root
    remover, regular = _Remover(graph), {}
    for number in order:
        operands = nodes[number].operands
        if number in graph.constants or not operands:
            regular[number] = number
        else:
            operands = tuple(map(regular.__getitem__, operands))
            regular[number] = remover.regularize(graph.with_operands(number, operands))
    return regular[root]


def _is_steep(graph: Graph, root: Node) -> bool:
    """Whether this power or root may reach 0 and have no finite slope there."""
    if root.op is _POW and graph.literals.get(root.operands[1], math.nan).is_integer():
        return False
    return root.op is Op.HYPOT or not _is_positive(graph, graph.nodes[root.operands[0]])


def _is_positive(graph: Graph, node: Node) -> bool:
    """Whether the node is plainly above 0, as 1 + a² and 1 + exp(a) are."""
    if node.op is not _LINEAR or len(node.operands) > 3 or min(node.arg) <= 0:
        return False
    literals = [graph.literals[operand] for operand in node.operands if operand in graph.literals]
    ops = {graph.nodes[operand].op for operand in node.operands}
    return min(literals, default=0) > 0 and ops <= {Op.NUMBER, Op.SQUARE, Op.EXP}


class _Remover:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._zero, self._one = graph.number(0.0), graph.number(1.0)
        # Node -> the condition under which it is 0 and stays 0 as the variables move a little.
        self._vanishes: dict[int, int | None] = {}
        # Nodes that the data make infinite in some row.
        self._infinite: set[int] = set()
        self._holds_infinity: dict[int, bool] = {}  # for constants, which many nodes may share

    def regularize(self, number: int) -> int:
        node, regular = self._graph.nodes[number], number
        if node.op in _ROOTS and _is_steep(self._graph, node):
            regular = self._hypot(number) if node.op is Op.HYPOT else self._power(number)
        if self._infinite or node.op is _POW:
            regular = self._saturated(node, regular)
        self._vanishes[regular] = self._vanishing(node)
        if self._is_infinite_by_data(node):
            self._infinite.add(regular)
        return regular

    def _hypot(self, number: int) -> int:
        """At the tip of the cone take the slope 0, as `abs` does."""
        legs = self._graph.nodes[number].operands
        at_tip = algebra.apply(self._graph, Op.AND, *(self._equals(leg, 0.0) for leg in legs))
        return self._except_where(at_tip, self._zero, number)

    def _power(self, number: int) -> int:
        graph = self._graph
        base, exponent = (*graph.nodes[number].operands, graph.number(0.5))[:2]
        held = self._held_at_zero(base)
        if graph.literals.get(exponent, 0) > 0 and algebra.is_sum_of_squares(graph, base):
            held = self._equals(base, 0.0)
        may_cross = base not in graph.constants and exponent not in graph.literals
        if held is None:
            return self._through_zero(number, base, exponent) if may_cross else number
        limit = algebra.apply(graph, Op.POW, self._zero, self._stepped(exponent))
        if may_cross:
            return algebra.where(graph, held, limit, self._through_zero(number, base, exponent))
        return self._except_where(held, limit, number)

    def _through_zero(self, number: int, base: int, exponent: int) -> int:
        """a^p for a variable a that passes through 0."""
        graph = self._graph
        if exponent not in graph.constants:
            at_zero = algebra.apply(graph, Op.POW, base, self._stepped(exponent))
            return self._except_where(self._equals(base, 0.0), at_zero, number)
        for special, result in ((0.0, self._one), (1.0, base)):
            if any_element(graph, exponent, partial(np.equal, special)):
                number = algebra.where(graph, self._equals(exponent, special), result, number)
        return number

    def _except_where(self, condition: int, limit: int, number: int) -> int:
        """The limit where the condition holds. There the node is given a first operand of 1."""
        graph = self._graph
        node = graph.nodes[number]
        first, *rest = node.operands
        safe = algebra.select(graph, condition, self._one, first)
        return algebra.select(graph, condition, limit, algebra.apply(graph, node.op, safe, *rest))

    def _stepped(self, exponent: int) -> int:
        """An exponent with no derivative, and the same effect on 0: (⌊p⌋ + ⌈p⌉)/2."""
        graph = self._graph
        if exponent in graph.constants:
            return exponent
        floors = [
            algebra.apply(graph, Op.FLOOR, p) for p in (exponent, algebra.negate(graph, exponent))
        ]
        return algebra.multiply(graph, graph.number(0.5), algebra.subtract(graph, *floors))

    def _saturated(self, node: Node, regular: int) -> int:
        """Give its limit to a function that is finite for an infinite operand, such as −a/t."""
        graph = self._graph
        op, operands = node.op, node.operands
        if op is Op.WHERE and not self._infinite.isdisjoint(operands[1:]):
            return algebra.where(graph, *operands)  # softplus takes its branches to be finite
        operand = operands[-1] if op is _DIV else operands[0]
        if operand not in self._infinite and not (op is _POW and self._blows_up(operand)):
            return regular
        infinity = graph.number(math.inf)
        if op is _DIV:
            limit = self._zero
        elif op is _POW:
            limit = algebra.apply(graph, Op.POW, infinity, self._stepped(operands[1]))
        elif op.entry.saturates:
            ends = [algebra.apply(graph, op, graph.number(z)) for z in (math.inf, -math.inf)]
            limit = algebra.select(graph, algebra.apply(graph, Op.LT, self._zero, operand), *ends)
        else:
            return regular
        is_infinite = self._equals(algebra.apply(graph, Op.ABS, operand), math.inf)
        return algebra.where(graph, is_infinite, limit, regular)

    def _is_infinite_by_data(self, node: Node) -> bool:
        op, operands = node.op, node.operands
        if op.entry.pole_at_zero and self._held_at_zero(operands[-1]) is not None:
            return True
        if op is _POW and self._held_at_zero(operands[0]) is not None:
            return self._graph.literals.get(operands[1], -1) < 0
        return op.entry.passes_infinity and any(map(self._blows_up, operands))

    def _blows_up(self, number: int) -> bool:
        graph = self._graph
        if number not in graph.constants or number in graph.literals:
            return number in self._infinite
        if number not in self._holds_infinity:
            self._holds_infinity[number] = any_element(graph, number, np.isinf)
        return self._holds_infinity[number]

    def _vanishing(self, node: Node) -> int | None:
        graph = self._graph
        op, operands = node.op, node.operands
        if op is _MUL:
            first, second = map(self._held_at_zero, operands)
            if first is None or second is None:
                return second if first is None else first
            return algebra.apply(graph, Op.OR, first, second)
        if op.entry.keeps_zero or op is _DIV or (op is _LINEAR and len(operands) == 1):
            return self._held_at_zero(operands[0])
        if self._zero in operands and op is Op.MAXIMUM:
            return algebra.apply(graph, Op.LT, operands[operands[0] == self._zero], self._zero)
        if self._zero in operands[1:] and op is Op.WHERE:
            taken = operands[1] == self._zero
            return operands[0] if taken else algebra.apply(graph, Op.NOT, operands[0])
        return None

    def _held_at_zero(self, number: int) -> int | None:
        graph = self._graph
        if number in graph.constants and number not in self._vanishes:
            literal = graph.literals.get(number)
            has_zero = (
                any_element(graph, number, np.logical_not) if literal is None else literal == 0
            )
            self._vanishes[number] = self._equals(number, 0.0) if has_zero else None
        return self._vanishes.get(number)

    def _equals(self, number: int, literal: float) -> int:
        return algebra.apply(self._graph, Op.EQ, number, self._graph.number(literal))
