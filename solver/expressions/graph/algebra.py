"""Building elementwise nodes, with literals folded and a few forms made cheaper or safer.

No rule here reorders a sum or multiplies out a bracket, so rounding stays as the text has it.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from solver.expressions.graph import sparse
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import broadcast, gather, stretch

_HIGHEST_SQUARED_POWER = 64
_NEARLY_ZERO = 1e-100
# Their kinks would hide the curvature that their squares have at zero.
_ROOTS_OF_SQUARES = frozenset({Op.ABS, Op.HYPOT, Op.SQRT})
# Reading a member of an enum costs as much as a call, and nearly every term needs these.
_LINEAR, _MUL, _SQUARE = Op.LINEAR, Op.MUL, Op.SQUARE

# (f, c) -> (g, s, k), where c − f(z) = k·g(s·z) keeps its digits and the difference would not.
_COMPLEMENTS = {
    (Op.ERF, 1.0): (Op.ERFC, 1.0, 1.0),
    (Op.ERF, -1.0): (Op.ERFC, -1.0, -1.0),
    (Op.ERFC, 1.0): (Op.ERF, 1.0, 1.0),
    (Op.ERFC, 2.0): (Op.ERFC, -1.0, 1.0),
    (Op.NDTR, 1.0): (Op.NDTR, -1.0, 1.0),
    (Op.SIGMOID, 1.0): (Op.SIGMOID, -1.0, 1.0),
}
_OVER_OPERAND = {Op.J1: Op.J_RATIO, Op.I1: Op.I_RATIO}  # f(a)/a, with its limit at 0
_DEEPEST_FACTOR = 4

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
            if graph.sparse and (entries := sparse.entries_for(graph, op, operands)):
                return entries.holding(graph, apply(graph, op, *entries.operands))
            operands, shape = broadcast(graph, operands)
            return graph.add(op, operands, None, shape)
    return graph.add(op, operands, None, ())


def linear(graph: Graph, signs: Sequence[float], terms: Sequence[int]) -> int:
    """Σ ±term. A term that is a literal times a node joins the sum with that coefficient."""
    nodes, literals = graph.nodes, graph.literals
    if terms[0] in literals and all(term in literals for term in terms):
        return graph.number(sum(s * literals[t] for s, t in zip(signs, terms, strict=True)))
    if graph.sparse and (entries := sparse.entries_for(graph, _LINEAR, terms)):
        return entries.holding(graph, linear(graph, signs, entries.operands))
    if graph.calls and len(terms) > 1 and (pair := _without_cancelling(graph, signs, terms)):
        return linear(graph, [pair[0], *signs[2:]], [pair[1], *terms[2:]])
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


def _without_cancelling(
    graph: Graph, signs: Sequence[float], terms: Sequence[int]
) -> tuple[float, int] | None:
    """The first two terms as one weighted node, if they cancel in a tail, as 1 − erf(z) does."""
    first, second = (_scaled_call(graph, term) for term in terms[:2])
    if first and second:
        weight = signs[0] * first.factor
        if first.op is second.op is Op.NDTR and weight == -signs[1] * second.factor:
            return weight, _normal_share(graph, second.operand, first.operand)
    elif (call := first or second) and (c := graph.literals.get(terms[bool(first)])) is not None:
        weight = -signs[not first] * call.factor
        if complement := _COMPLEMENTS.get((call.op, signs[bool(first)] * c / weight)):
            op, side, sign = complement
            return weight * sign, RULES[op](graph, linear(graph, [side], [call.operand]))
    return None


def _normal_share(graph: Graph, low: int, high: int) -> int:
    """Φ(high) − Φ(low), taken in the lower tail, where Φ has all its digits."""
    flip = _sign_against(graph, apply(graph, Op.LT, negate(graph, low), high))
    ends = [apply(graph, Op.NDTR, multiply(graph, flip, end)) for end in (high, low)]
    operands, shape = broadcast(graph, tuple(ends))
    return multiply(graph, flip, graph.add(_LINEAR, operands, (1.0, -1.0), shape))


class _Call(NamedTuple):
    factor: float
    op: Op
    operand: int


def _scaled_call(graph: Graph, number: int) -> _Call | None:
    """The node as a literal times one of `Graph.calls`."""
    factor = 1.0
    for _ in range(_DEEPEST_FACTOR):
        op, operands, weights, _ = graph.nodes[number]
        if number in graph.calls and number not in graph.literals:
            return _Call(factor, *graph.calls[number]) if factor else None
        if op is _LINEAR and len(operands) == 1:
            factor *= weights[0]
        elif op is Op.DIV and (divisor := graph.literals.get(operands[1])):
            factor /= divisor
        else:
            break
        number = operands[0]
    return None


def _noted_call(op: Op, graph: Graph, operand: int) -> int:
    """It is not folded at once, or `1 - erf(7)` would be 1 − 1."""
    root = graph.add(op, (operand,), None, graph.shape(operand))
    graph.calls[root] = op, operand
    return root


for _op in (Op.ERF, Op.ERFC, Op.NDTR, Op.GAMMA, *_OVER_OPERAND):
    RULES[_op] = partial(_noted_call, _op)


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
    if left in literals and right not in literals and right not in graph.sparse:
        return graph.add(_LINEAR, (right,), (literals[left],), graph.nodes[right].shape)
    return square(graph, left) if left == right else apply(graph, _MUL, left, right)


def divide(graph: Graph, left: int, right: int) -> int:
    if (exponent := _exponent_after_one_plus(graph, right)) is not None:
        return multiply(graph, left, sigmoid(graph, negate(graph, exponent)))
    if graph.calls and (ratio := _divided_out(graph, left, right, _DEEPEST_FACTOR)) is not None:
        return ratio
    return apply(graph, Op.DIV, left, right)


def _divided_out(graph: Graph, product: int, divisor: int, depth: int) -> int | None:
    """The quotient, if the product has a factor such as j1(divisor), which is 0 where that is."""
    op, operands, weights, _ = graph.nodes[product]
    if op in _OVER_OPERAND and operands == (divisor,):
        return apply(graph, _OVER_OPERAND[op], graph.number(1.0), divisor)
    if op is _SQUARE and graph.nodes[divisor].op is _SQUARE:
        divisor = graph.nodes[divisor].operands[0]
    elif op not in (_MUL, Op.DIV) and (op is not _LINEAR or len(weights) > 1):
        return None
    for place, factor in enumerate(operands[: 2 if op is _MUL else 1] if depth else ()):
        if (ratio := _divided_out(graph, factor, divisor, depth - 1)) is not None:
            return graph.with_operands(product, (*operands[:place], ratio, *operands[place + 1 :]))
    return None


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
    if (graph.calls or graph.logarithms) and (
        logarithm := _log_of_call(graph, operand)
    ) is not None:
        return logarithm
    return apply(graph, Op.LOG, operand)


def _log_of_call(graph: Graph, number: int) -> int | None:
    """The logarithm of a function that leaves the range of floats long before its log does."""
    if number in graph.logarithms:
        return graph.logarithms[number]
    node = graph.nodes[number]
    if node.op is Op.GATHER and node.operands[0] in graph.logarithms:
        return gather(graph, graph.logarithms[node.operands[0]], node.arg, node.shape)
    if not (call := _scaled_call(graph, number)) or not call.factor > 0:
        return None
    factor, op, z = call
    if op is Op.SIGMOID:
        logarithm = negate(graph, softplus(graph, negate(graph, z)))
    elif op is Op.GAMMA:
        logarithm = apply(graph, Op.GAMMALN, z)
    elif op is Op.NDTR:
        logarithm = apply(graph, Op.LOG_NDTR, z)
    elif op is Op.ERFC:
        factor, logarithm = 2 * factor, apply(graph, Op.LOG_NDTR, linear(graph, [-(2**0.5)], [z]))
    else:
        return None
    return logarithm if factor == 1 else add(graph, graph.number(math.log(factor)), logarithm)


@lowers(Op.LOG1P)
def log1p(graph: Graph, operand: int) -> int:
    if (node := graph.nodes[operand]).op is Op.EXP:
        return softplus(graph, node.operands[0])
    call = _scaled_call(graph, operand) if graph.calls else None
    if call and call.factor == -1 and call.op in (Op.SIGMOID, Op.NDTR):
        return log(graph, add(graph, graph.number(1.0), operand))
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
    graph.calls[root] = Op.SOFTPLUS, z
    return root


@lowers(Op.SIGMOID)
def sigmoid(graph: Graph, z: int) -> int:
    if z in graph.literals:  # not to be folded at once, as in `_noted_call`
        z = graph.add(_LINEAR, (z,), (1.0,), ())
    positive, small = _exp_of_minus_abs(graph, z)
    one = graph.number(1.0)
    root = apply(graph, Op.DIV, select(graph, positive, one, small), add(graph, one, small))
    graph.calls[root] = Op.SIGMOID, z
    return root


def _exp_of_minus_abs(graph: Graph, z: int) -> tuple[int, int]:
    """z > 0, and exp(−|z|) with the slope of its left side at zero, as that test implies."""
    positive = apply(graph, Op.LT, graph.number(0.0), z)
    return positive, apply(graph, Op.EXP, multiply(graph, _sign_against(graph, positive), z))


def _sign_against(graph: Graph, condition: int) -> int:
    """−1 where the condition holds, and 1 elsewhere."""
    return subtract(graph, graph.number(1.0), add(graph, condition, condition))


def _exponent_after_one_plus(graph: Graph, number: int) -> int | None:
    """z, if the node is 1 + exp(z), which overflows long before its log or inverse does."""
    node = graph.nodes[number]
    if node.op is _LINEAR and node.arg == (1.0, 1.0):
        for one, other in (node.operands, node.operands[::-1]):
            if graph.literals.get(one) == 1 and graph.nodes[other].op is Op.EXP:
                return graph.nodes[other].operands[0]
    return None


@lowers(Op.HEAVISIDE)
def heaviside(graph: Graph, a: int, at_zero: int | None = None) -> int:
    step = linear(graph, (0.5, 0.5), (graph.number(1.0), apply(graph, Op.SIGN, a)))
    if at_zero is None:
        return step
    return where(graph, apply(graph, Op.EQ, a, graph.number(0.0)), at_zero, step)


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
