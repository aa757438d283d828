"""Keeping derivatives finite where the chain rule meets 0 × ∞ and the mathematics does not.

In the row of `(t/b)^p` where t is 0, the value is 0 whatever b and p are, so the derivatives are 0.
The chain rule gives NaN. This pass finds such rows, and gives them their limit as a constant. It
never replaces a slope that is really infinite, such as that of √a at 0.
"""

import math

import numpy as np

from solver.expressions.tree import algebra
from solver.expressions.tree.folding import value
from solver.expressions.tree.graph import Graph

_KEEP_ZERO = frozenset({"square", "sqrt", "abs", "sin", "tan", "tanh", "expm1", "log1p"})
_SATURATING = frozenset({"exp", "expm1", "tanh", "atan", "erf"})
_PASS_INFINITY = frozenset({"linear", "mul", "div", "square", "sqrt", "abs", "pow", "log", "exp"})


def mend_singularities(graph: Graph, root: int, order: list[int]) -> int:
    """The root of an equal tree that has finite derivatives in more places."""
    if not graph.values and not any(_is_steep(graph, number) for number in order):
        return root
    mender, mended = _Mender(graph), {}
    for number in order:
        operation, operands, detail, shape = graph.nodes[number]
        if number in graph.constants or not operands:
            mended[number] = number
        else:
            operands = tuple(map(mended.__getitem__, operands))
            mended[number] = mender.mend(graph.add(operation, operands, detail, shape))
    return mended[root]


def _is_steep(graph: Graph, number: int) -> bool:
    """Whether the node is a power or a root that may reach 0 and have no finite slope there."""
    operation, operands, _, _ = graph.nodes[number]
    if operation == "pow" and graph.literals.get(operands[1], math.nan).is_integer():
        return False
    return operation == "hypot" or (
        operation in ("pow", "sqrt") and not _is_positive(graph, operands[0])
    )


def _is_positive(graph: Graph, number: int) -> bool:
    """Whether the node is plainly above 0, as 1 + a² and 1 + exp(a) are."""
    operation, operands, weights, _ = graph.nodes[number]
    if operation != "linear" or len(operands) > 3 or min(weights) <= 0:
        return False
    literals = [graph.literals[operand] for operand in operands if operand in graph.literals]
    others = {graph.nodes[operand][0] for operand in operands} - {"number"}
    return min(literals, default=0) > 0 and others <= {"square", "exp"}


class _Mender:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._zero, self._one = graph.number(0.0), graph.number(1.0)
        # Node -> the condition under which it is 0 and stays 0 as the variables move a little.
        self._vanishes: dict[int, int | None] = {}
        # Nodes that the data make infinite in some row.
        self._infinite: set[int] = set()

    def mend(self, number: int) -> int:
        mended = number
        if self._graph.nodes[number][0] == "hypot":
            mended = self._hypot(number)
        elif _is_steep(self._graph, number):
            mended = self._power(number)
        mended = self._saturated(number, mended)
        self._vanishes[mended] = self._vanishing(number)
        if self._is_infinite_by_data(number):
            self._infinite.add(mended)
        return mended

    def _hypot(self, number: int) -> int:
        """At the tip of the cone take the slope 0, as `abs` does."""
        legs = self._graph.nodes[number][1]
        at_tip = algebra.apply(self._graph, "and", *(self._equals(leg, 0.0) for leg in legs))
        return self._except_where(at_tip, self._zero, number)

    def _power(self, number: int) -> int:
        graph = self._graph
        base, exponent = (*graph.nodes[number][1], graph.number(0.5))[:2]
        held = self._held_at_zero(base)
        if graph.literals.get(exponent, 0) > 0 and algebra.is_sum_of_squares(graph, base):
            held = self._equals(base, 0.0)
        may_cross = base not in graph.constants and exponent not in graph.literals
        if held is None:
            return self._through_zero(number, base, exponent) if may_cross else number
        limit = algebra.apply(graph, "pow", self._zero, self._stepped(exponent))
        if may_cross:
            return algebra.where(graph, held, limit, self._through_zero(number, base, exponent))
        return self._except_where(held, limit, number)

    def _through_zero(self, number: int, base: int, exponent: int) -> int:
        """Mend a^p for a variable a that passes through 0."""
        graph = self._graph
        if exponent not in graph.constants:
            at_zero = algebra.apply(graph, "pow", base, self._stepped(exponent))
            return self._except_where(self._equals(base, 0.0), at_zero, number)
        for special, result in ((0.0, self._one), (1.0, base)):
            if (value(graph, exponent) == special).any():
                number = algebra.where(graph, self._equals(exponent, special), result, number)
        return number

    def _except_where(self, condition: int, limit: int, number: int) -> int:
        """The limit where the condition holds. There the node is given a first operand of 1."""
        graph = self._graph
        operation, (first, *rest), _, _ = graph.nodes[number]
        safe = algebra.select(graph, condition, self._one, first)
        return algebra.select(graph, condition, limit, algebra.apply(graph, operation, safe, *rest))

    def _stepped(self, exponent: int) -> int:
        """An exponent with no derivative, and the same effect on 0: (⌊p⌋ + ⌈p⌉)/2."""
        graph = self._graph
        if exponent in graph.constants:
            return exponent
        floors = [
            algebra.apply(graph, "floor", p) for p in (exponent, algebra.negate(graph, exponent))
        ]
        return algebra.multiply(graph, graph.number(0.5), algebra.subtract(graph, *floors))

    def _saturated(self, number: int, mended: int) -> int:
        """Mend a function that can turn an infinite operand, such as −a/t, into a finite value."""
        graph = self._graph
        operation, operands, _, _ = graph.nodes[number]
        operand = operands[-1] if operation == "div" else operands[0]
        if operand not in self._infinite and not (operation == "pow" and self._blows_up(operand)):
            return mended
        infinity = graph.number(math.inf)
        if operation == "div":
            limit = self._zero
        elif operation == "pow":
            limit = algebra.apply(graph, "pow", infinity, self._stepped(operands[1]))
        elif operation in _SATURATING:
            ends = [algebra.apply(graph, operation, graph.number(z)) for z in (math.inf, -math.inf)]
            limit = algebra.select(graph, algebra.apply(graph, "lt", self._zero, operand), *ends)
        else:
            return mended
        is_infinite = self._equals(algebra.apply(graph, "abs", operand), math.inf)
        return algebra.where(graph, is_infinite, limit, mended)

    def _is_infinite_by_data(self, number: int) -> bool:
        operation, operands, _, _ = self._graph.nodes[number]
        if operation in ("div", "log") and self._held_at_zero(operands[-1]) is not None:
            return True
        if operation == "pow" and self._held_at_zero(operands[0]) is not None:
            return self._graph.literals.get(operands[1], -1) < 0
        return operation in _PASS_INFINITY and any(map(self._blows_up, operands))

    def _blows_up(self, number: int) -> bool:
        graph = self._graph
        if number in graph.constants and number not in graph.literals:
            return bool(np.isinf(value(graph, number)).any())
        return number in self._infinite

    def _vanishing(self, number: int) -> int | None:
        graph = self._graph
        operation, operands, _, _ = graph.nodes[number]
        if operation == "mul":
            first, second = map(self._held_at_zero, operands)
            if first is None or second is None:
                return second if first is None else first
            return algebra.apply(graph, "or", first, second)
        if (
            operation in _KEEP_ZERO
            or operation == "div"
            or (operation, len(operands)) == ("linear", 1)
        ):
            return self._held_at_zero(operands[0])
        if operation == "maximum" and self._zero in operands:
            return algebra.apply(graph, "lt", operands[operands[0] == self._zero], self._zero)
        if operation == "where" and self._zero in operands[1:]:
            taken = operands[1] == self._zero
            return operands[0] if taken else algebra.apply(graph, "not", operands[0])
        return None

    def _held_at_zero(self, number: int) -> int | None:
        graph = self._graph
        if number in graph.constants and number not in self._vanishes:
            literal = graph.literals.get(number)
            has_zero = not value(graph, number).all() if literal is None else literal == 0
            self._vanishes[number] = self._equals(number, 0.0) if has_zero else None
        return self._vanishes.get(number)

    def _equals(self, number: int, literal: float) -> int:
        return algebra.apply(self._graph, "eq", number, self._graph.number(literal))
