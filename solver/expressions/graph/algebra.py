"""Building elementwise nodes, with literals folded and a few forms made cheaper or safer.

No rule here reorders a sum or multiplies out a bracket, so rounding stays as the text has it.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from solver.expressions.graph.builder import Graph
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import broadcast, stretch

_HIGHEST_SQUARED_POWER = 64
_NEARLY_ZERO = 1e-100
# Their kinks would hide the curvature that their squares have at zero.
_ROOTS_OF_SQUARES = frozenset({Op.ABS, Op.HYPOT, Op.SQRT})
# Reading a member of an enum costs as much as a call, and nearly every term needs these.
_LINEAR, _MUL, _SQUARE = Op.LINEAR, Op.MUL, Op.SQUARE

_Rule = TypeVar("_Rule", bound=Callable[..., int])
RULES: dict[Op, Callable[..., int]] = {}


def lowers(op: Op) -> Callable[[_Rule], _Rule]:
    """Mark the function that builds a call of `op`, from the graph and the arguments."""

    def mark(rule: _Rule) -> _Rule:
        RULES[op] = rule
        return rule

    return mark


def apply(graph: Graph, op: Op, *operands: int) -> int:
    literals = graph.literals
    if operands[0] in literals and all(operand in literals for operand in operands):
        return graph.number(float(op.entry.compute(*map(literals.get, operands))))
    for operand in operands:
        if graph.nodes[operand].shape:
            operands, shape = broadcast(graph, operands)
            return graph.add(op, operands, None, shape)
    return graph.add(op, operands, None, ())


def linear(graph: Graph, signs: Sequence[float], terms: Sequence[int]) -> int:
    """Σ ±term. A term that is a literal times a node joins the sum with that coefficient."""
    nodes, literals = graph.nodes, graph.literals
    if terms[0] in literals and all(term in literals for term in terms):
        return graph.number(sum(s * literals[t] for s, t in zip(signs, terms, strict=True)))
    weights, operands = list(signs), list(terms)
    for place, term in enumerate(terms):
        node = nodes[term]
        if node.op is _LINEAR and len(node.operands) == 1:
            weights[place] *= node.arg[0]
            operands[place] = node.operands[0]
    if weights == [1.0]:
        return operands[0]
    stretched, shape = broadcast(graph, tuple(operands))
    return graph.add(_LINEAR, stretched, tuple(weights), shape)


def add(graph: Graph, *terms: int) -> int:
    return linear(graph, [1.0] * len(terms), terms) if terms else graph.number(0.0)


def subtract(graph: Graph, left: int, right: int) -> int:
    return linear(graph, (1.0, -1.0), (left, right))


def negate(graph: Graph, operand: int) -> int:
    return linear(graph, (-1.0,), (operand,))


def multiply(graph: Graph, left: int, right: int) -> int:
    literals = graph.literals
    if right in literals:
        left, right = right, left
    if left in literals and right not in literals:
        return graph.add(_LINEAR, (right,), (literals[left],), graph.nodes[right].shape)
    return square(graph, left) if left == right else apply(graph, _MUL, left, right)


def divide(graph: Graph, left: int, right: int) -> int:
    if (exponent := _exponent_after_one_plus(graph, right)) is not None:
        return multiply(graph, left, sigmoid(graph, negate(graph, exponent)))
    return apply(graph, Op.DIV, left, right)


@lowers(Op.SQUARE)
def square(graph: Graph, base: int) -> int:
    node = graph.nodes[base]
    if node.op in _ROOTS_OF_SQUARES:
        if node.op is Op.ABS:
            base = node.operands[0]
        elif node.op is Op.HYPOT:
            return add(graph, *(apply(graph, _SQUARE, leg) for leg in node.operands))
        elif is_sum_of_squares(graph, node.operands[0]):
            return node.operands[0]
    return apply(graph, _SQUARE, base)


@lowers(Op.POW)
def power(graph: Graph, base: int, exponent: int) -> int:
    literal = graph.literals.get(exponent)
    if literal == 2:
        return square(graph, base)
    if literal is None or base in graph.literals:
        return apply(graph, Op.POW, base, exponent)
    if literal == 0:
        return stretch(graph, graph.number(1.0), graph.shape(base))
    if literal == 1:
        return base
    if 0 < literal <= _HIGHEST_SQUARED_POWER and literal % 2 == 0:
        return power(graph, square(graph, base), graph.number(literal / 2))
    return apply(graph, Op.POW, base, exponent)


@lowers(Op.LOG)
def log(graph: Graph, operand: int) -> int:
    if (exponent := _exponent_after_one_plus(graph, operand)) is not None:
        return softplus(graph, exponent)
    return apply(graph, Op.LOG, operand)


@lowers(Op.LOG1P)
def log1p(graph: Graph, operand: int) -> int:
    if (node := graph.nodes[operand]).op is Op.EXP:
        return softplus(graph, node.operands[0])
    return apply(graph, Op.LOG1P, operand)


@lowers(Op.XLOGY)
def xlogy(graph: Graph, factor: int, operand: int) -> int:
    """0 where both are 0. Where only the factor is, the product is 0 and keeps its slope."""
    zero, one = graph.number(0.0), graph.number(1.0)
    vanishes = apply(graph, Op.EQ, factor, zero)
    if factor in graph.constants:
        safe = select(graph, vanishes, one, operand)
    else:
        # The true slope there is log 0. A slope of 0 would make a bound look like a minimum.
        undefined = apply(graph, Op.AND, vanishes, apply(graph, Op.LE, operand, zero))
        safe = select(graph, undefined, graph.number(_NEARLY_ZERO), operand)
    return multiply(graph, factor, apply(graph, Op.LOG, safe))


@lowers(Op.SOFTPLUS)
def softplus(graph: Graph, z: int) -> int:
    positive, small = _exp_of_minus_abs(graph, z)
    root = add(graph, select(graph, positive, z, graph.number(0.0)), apply(graph, Op.LOG1P, small))
    graph.composites[root] = Op.SOFTPLUS, z
    return root


@lowers(Op.SIGMOID)
def sigmoid(graph: Graph, z: int) -> int:
    positive, small = _exp_of_minus_abs(graph, z)
    one = graph.number(1.0)
    return apply(graph, Op.DIV, select(graph, positive, one, small), add(graph, one, small))


def _exp_of_minus_abs(graph: Graph, z: int) -> tuple[int, int]:
    """z > 0, and exp(−|z|) with the slope of its left side at zero, as that test implies."""
    positive = apply(graph, Op.LT, graph.number(0.0), z)
    flip = linear(graph, (1.0, -1.0), (graph.number(1.0), add(graph, positive, positive)))
    return positive, apply(graph, Op.EXP, multiply(graph, flip, z))


def _exponent_after_one_plus(graph: Graph, number: int) -> int | None:
    """z, if the node is 1 + exp(z), which overflows long before its log or inverse does."""
    node = graph.nodes[number]
    if node.op is _LINEAR and node.arg == (1.0, 1.0):
        for one, other in (node.operands, node.operands[::-1]):
            if graph.literals.get(one) == 1 and graph.nodes[other].op is Op.EXP:
                return graph.nodes[other].operands[0]
    return None


@lowers(Op.WHERE)
def where(graph: Graph, condition: int, chosen: int, otherwise: int) -> int:
    """A choice whose other branch may be anything, NaN included. See `passes.branches`."""
    return _choice(graph, (as_condition(graph, condition), chosen, otherwise), guard=True)


def select(graph: Graph, condition: int, chosen: int, otherwise: int) -> int:
    """A choice between branches that are known to have finite derivatives."""
    return _choice(graph, (condition, chosen, otherwise), guard=False)


def _choice(graph: Graph, operands: tuple[int, ...], guard: bool) -> int:
    operands, shape = broadcast(graph, operands)
    if (literal := graph.literals.get(operands[0])) is not None:
        taken = operands[1] if literal else operands[2]
        if graph.shape(taken) == shape:
            return taken
    return graph.add(Op.WHERE, operands, guard, shape)


def as_condition(graph: Graph, number: int) -> int:
    if graph.nodes[number].op.entry.condition:
        return number
    return apply(graph, Op.NE, number, graph.number(0.0))


def is_sum_of_squares(graph: Graph, number: int, depth: int = 3) -> bool:
    """Whether the node is plainly Σ w r² with w > 0, so that its zeros are also its minima."""
    node = graph.nodes[number]
    if node.op is _SQUARE:
        return True
    if not depth or node.op not in (_LINEAR, Op.SUM, Op.SEGMENT):
        return False
    if node.op is _LINEAR:
        graph.budget.spend(len(node.operands))
        if min(node.arg) <= 0:
            return False
    return all(is_sum_of_squares(graph, operand, depth - 1) for operand in node.operands)
