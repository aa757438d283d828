"""Building elementwise nodes, with literals folded and a few forms made cheaper or safer.

No rule here reorders a sum or multiplies out a bracket, so rounding stays as the text has it.
"""

from collections.abc import Sequence

from solver.expressions.tree.graph import Graph
from solver.expressions.tree.operations import CONDITIONS, ELEMENTWISE
from solver.expressions.tree.shapes import broadcast, stretch

_HIGHEST_SQUARED_POWER = 64


def apply(graph: Graph, operation: str, *operands: int) -> int:
    literals = graph.literals
    if operands[0] in literals and all(operand in literals for operand in operands):
        return graph.number(float(ELEMENTWISE[operation](*map(literals.get, operands))))
    operands, shape = broadcast(graph, operands)
    return graph.add(operation, operands, None, shape)


def linear(graph: Graph, signs: Sequence[float], terms: Sequence[int]) -> int:
    """Σ ±term. A term that is a literal times a node joins the sum with that coefficient."""
    nodes, literals = graph.nodes, graph.literals
    if terms[0] in literals and all(term in literals for term in terms):
        return graph.number(sum(s * literals[t] for s, t in zip(signs, terms, strict=True)))
    weights, operands = list(signs), list(terms)
    for place, term in enumerate(terms):
        operation, inner, detail, _ = nodes[term]
        if operation == "linear" and len(inner) == 1:
            weights[place] *= detail[0]
            operands[place] = inner[0]
    if weights == [1.0]:
        return operands[0]
    stretched, shape = broadcast(graph, tuple(operands))
    return graph.add("linear", stretched, tuple(weights), shape)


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
        return graph.add("linear", (right,), (literals[left],), graph.nodes[right][3])
    return square(graph, left) if left == right else apply(graph, "mul", left, right)


def divide(graph: Graph, left: int, right: int) -> int:
    if (exponent := _exponent_after_one_plus(graph, right)) is not None:
        return multiply(graph, left, sigmoid(graph, negate(graph, exponent)))
    return apply(graph, "div", left, right)


def square(graph: Graph, base: int) -> int:
    operation, operands, _, _ = graph.nodes[base]
    if operation == "abs":  # its kink would hide the curvature at zero
        base = operands[0]
    elif operation == "hypot":
        return add(graph, *(apply(graph, "square", operand) for operand in operands))
    elif operation == "sqrt" and is_sum_of_squares(graph, operands[0]):
        return operands[0]
    return apply(graph, "square", base)


def power(graph: Graph, base: int, exponent: int) -> int:
    literal = graph.literals.get(exponent)
    if literal == 2:
        return square(graph, base)
    if literal is None or base in graph.literals:
        return apply(graph, "pow", base, exponent)
    if literal == 0:
        return stretch(graph, graph.number(1.0), graph.shape(base))
    if literal == 1:
        return base
    if 0 < literal <= _HIGHEST_SQUARED_POWER and literal % 2 == 0:
        return power(graph, square(graph, base), graph.number(literal / 2))
    return apply(graph, "pow", base, exponent)


def log(graph: Graph, operand: int) -> int:
    if (exponent := _exponent_after_one_plus(graph, operand)) is not None:
        return softplus(graph, exponent)
    return apply(graph, "log", operand)


def log1p(graph: Graph, operand: int) -> int:
    operation, operands, _, _ = graph.nodes[operand]
    return softplus(graph, operands[0]) if operation == "exp" else apply(graph, "log1p", operand)


def softplus(graph: Graph, z: int) -> int:
    positive, small = _exp_of_minus_abs(graph, z)
    return add(graph, select(graph, positive, z, graph.number(0.0)), apply(graph, "log1p", small))


def sigmoid(graph: Graph, z: int) -> int:
    positive, small = _exp_of_minus_abs(graph, z)
    one = graph.number(1.0)
    return apply(graph, "div", select(graph, positive, one, small), add(graph, one, small))


def _exp_of_minus_abs(graph: Graph, z: int) -> tuple[int, int]:
    """z > 0, and exp(−|z|) with the slope of its left side at zero, as that test implies."""
    positive = apply(graph, "lt", graph.number(0.0), z)
    flip = linear(graph, (1.0, -1.0), (graph.number(1.0), add(graph, positive, positive)))
    return positive, apply(graph, "exp", multiply(graph, flip, z))


def _exponent_after_one_plus(graph: Graph, number: int) -> int | None:
    """z, if the node is 1 + exp(z), which overflows long before its log or inverse does."""
    operation, operands, weights, _ = graph.nodes[number]
    if operation == "linear" and weights == (1.0, 1.0):
        for one, other in (operands, operands[::-1]):
            if graph.literals.get(one) == 1 and graph.nodes[other][0] == "exp":
                return graph.nodes[other][1][0]
    return None


def where(graph: Graph, condition: int, chosen: int, otherwise: int) -> int:
    """A choice whose other branch may be anything, NaN included. See `branches`."""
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
    return graph.add("where", operands, guard, shape)


def as_condition(graph: Graph, number: int) -> int:
    if graph.nodes[number][0] in CONDITIONS:
        return number
    return apply(graph, "ne", number, graph.number(0.0))


def is_sum_of_squares(graph: Graph, number: int, depth: int = 3) -> bool:
    """Whether the node is plainly Σ w r² with w > 0, so that its zeros are also its minima."""
    operation, operands, weights, _ = graph.nodes[number]
    if operation == "square":
        return True
    if not depth or operation not in ("linear", "sum", "segment"):
        return False
    if operation == "linear":
        graph.budget.spend(len(operands))
        if min(weights) <= 0:
            return False
    return all(is_sum_of_squares(graph, operand, depth - 1) for operand in operands)
