"""Whether a function is plainly convex, by the rules of composition.

They are those of disciplined convex programming (Grant, Boyd and Ye, 2006), applied from the root
down, so that most functions that are not convex cost only a few steps. A yes is a proof, on the
convex set where the function is defined. A no proves nothing.
"""

from collections.abc import Iterable
from typing import NamedTuple

from solver.expressions.graph.algebra import is_sum_of_squares
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import any_element
from solver.expressions.graph.operations import ADDING_MAPS, MATRIX_PRODUCTS, Form, Op

# What a node must be, as bits.
_CONVEX, _CONCAVE, _AFFINE = 1, 2, 3
_OPPOSITE = {_CONVEX: _CONCAVE, _CONCAVE: _CONVEX, _AFFINE: _AFFINE}
_PARTLY_DEFINED = frozenset({Op.LOG, Op.LOG1P, Op.SQRT, Op.POW})
_IGNORING_NAN = frozenset({Op.MINIMUM, Op.MAXIMUM})
_KINKED = _IGNORING_NAN | {Op.ABS, Op.HYPOT, Op.NORM}

Demands = Iterable[tuple[int, int]]


class Convexity(NamedTuple):
    """Of every element, for a vector."""

    convex: bool = False
    concave: bool = False
    smooth: bool = False  # it is one of those, and has no kink

    @property
    def affine(self) -> bool:
        return self.convex and self.concave


def find_convexity(graph: Graph, root: int) -> Convexity:
    """Of a root that no pass has rewritten yet."""
    for demand in (_CONVEX, _CONCAVE):
        if (used := _Proof(graph).of(root, demand)) is not None:
            return Convexity(demand == _CONVEX, demand == _CONCAVE or not used, not used & _KINKED)
    return Convexity()


class _Proof:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._functions: set[Op] = set()

    def of(self, root: int, wanted: int) -> set[Op] | None:
        """The functions that the proof went through, or None if there is no proof."""
        demands, nodes, constants = {root: wanted}, self._graph.nodes, self._graph.constants
        pending = [root]  # depth first, so that a long sum can fail at its first term
        while pending:
            number = pending.pop()
            if nodes[number].operands and number not in constants:
                if (of_operands := self._of_operands(number, demands[number])) is None:
                    return None
                for operand, passed in of_operands:
                    if passed & ~(before := demands.get(operand, 0)):
                        demands[operand] = before | passed
                        pending.append(operand)
        # maximum(-log(a), 0) is 0 where a is negative.
        hides_an_edge = self._functions & _PARTLY_DEFINED and self._functions & _IGNORING_NAN
        return None if hides_an_edge else self._functions

    def _of_operands(self, number: int, demand: int) -> Demands | None:
        graph = self._graph
        op, operands, weights, _ = graph.nodes[number]
        if number in graph.calls:
            op, operand = graph.calls[number]
            operands = (operand,)
        if op is Op.LINEAR:
            opposite = _OPPOSITE[demand]
            return zip(operands, [demand if w > 0 else opposite for w in weights], strict=True)
        if op in ADDING_MAPS or (op is Op.WHERE and operands[0] in graph.constants):
            return [(operand, demand) for operand in operands]
        if op in MATRIX_PRODUCTS or (op is Op.MUL and operands[0] in graph.constants):
            return self._scaled(operands[1], operands[0], demand)
        if op in (Op.MUL, Op.DIV) and operands[1] in graph.constants:
            return self._scaled(operands[0], operands[1], demand)
        return self._of_arguments(op, operands, demand)

    def _scaled(self, operand: int, factor: int, demand: int) -> Demands:
        as_it_is = demand if any_element(self._graph, factor, lambda v: v > 0) else 0
        turned = _OPPOSITE[demand] if any_element(self._graph, factor, lambda v: v < 0) else 0
        return [(operand, as_it_is | turned)]

    def _of_arguments(self, op: Op, operands: tuple[int, ...], demand: int) -> Demands | None:
        form = op.entry.form
        if op is Op.SQRT and is_sum_of_squares(self._graph, operands[0]):
            op, form = Op.NORM, Form.CONVEX_RISING
        elif op is Op.POW:
            form = self._form_of_power(*operands)
        self._functions.add(op)
        if form is None or demand != (_CONCAVE if form is Form.CONCAVE_RISING else _CONVEX):
            return None
        if form is Form.CONVEX_EVEN:
            return [(o, _CONVEX if self._is_never_negative(o) else _AFFINE) for o in operands]
        return [(operand, demand) for operand in operands]

    def _form_of_power(self, base: int, exponent: int) -> Form | None:
        power = self._graph.literals.get(exponent, 0.0)
        if power > 1 and (self._is_never_negative(base) or not power.is_integer()):
            return Form.CONVEX_EVEN  # as far as it is defined
        return Form.CONCAVE_RISING if 0 < power < 1 else None

    def _is_never_negative(self, number: int) -> bool:
        graph = self._graph
        op, operands, _, _ = graph.nodes[number]
        if op is Op.MAXIMUM:
            return any(graph.literals.get(operand, -1) >= 0 for operand in operands)
        plainly = op.entry.form is Form.CONVEX_EVEN or op in (Op.EXP, Op.SQRT)
        return plainly or is_sum_of_squares(graph, number)
