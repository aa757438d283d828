"""Keeping the branch that `where` does not take out of the derivatives.

That branch gets a weight of 0, and 0 × NaN is NaN. So this pass works out, for each node, the
condition under which its value matters at all, and hands every function that can fail a harmless
operand whenever it does not. A node that several choices share matters when any of them takes it.
Conditions themselves keep the true operands.
"""

import numpy as np

from solver.expressions.tree import algebra, vectors
from solver.expressions.tree.folding import value
from solver.expressions.tree.graph import Graph
from solver.expressions.tree.nodes import unpack
from solver.expressions.tree.operations import CONDITIONS, is_elementwise
from solver.expressions.tree.shapes import gather

# Operation -> which operand can make it fail, and a value that cannot.
_HARMLESS = {
    **dict.fromkeys(["log", "log1p", "sqrt", "pow"], (0, 1.0)),
    **dict.fromkeys(["exp", "expm1", "sinh", "cosh", "asin", "acos", "atanh"], (0, 0.0)),
    **dict.fromkeys(["div", "atan2"], (1, 1.0)),
    "acosh": (0, 2.0),
}


def guard_branches(graph: Graph, root: int, order: list[int]) -> int:
    """The root of an equal tree in which no branch that is not taken can fail."""
    nodes = graph.nodes
    if not any(nodes[number][0] == "where" and nodes[number][2] for number in order):
        return root
    matters = _when_nodes_matter(graph, root, order)
    guarded: dict[int, int] = {}
    for number in order:
        operation, operands, detail, shape = nodes[number]
        if number in matters and operands and operation not in CONDITIONS:
            operands = tuple([guarded.get(operand, operand) for operand in operands])
            if (condition := matters[number]) is not None and is_elementwise(operation):
                operands = _harmless_operands(graph, operation, operands, condition)
            guarded[number] = graph.add(operation, operands, detail, shape)
    return guarded.get(root, root)


def _when_nodes_matter(graph: Graph, root: int, order: list[int]) -> dict[int, int | None]:
    """For each node that is differentiated, a condition, or None for always."""
    matters: dict[int, int | None] = {} if root in graph.constants else {root: None}
    for number in reversed(order):
        operation, operands, _, _ = graph.nodes[number]
        if number not in matters or operation in CONDITIONS:
            continue
        for place, operand in enumerate(operands):
            if operand in graph.constants or not graph.nodes[operand][1]:
                continue
            condition = _condition_for_operand(graph, number, place, matters[number])
            earlier = matters.get(operand, condition)
            if earlier is None or condition is None:
                condition = None
            elif earlier != condition:
                condition = algebra.apply(graph, "or", earlier, condition)
            matters[operand] = condition
    return matters


def _condition_for_operand(graph: Graph, number: int, place: int, own: int | None) -> int | None:
    """When this operand matters to the node, as a scalar or in the operand's own shape."""
    operation, operands, detail, _ = graph.nodes[number]
    if operation == "where" and detail and place:
        taken = operands[0] if place == 1 else algebra.apply(graph, "not", operands[0])
        own = taken if own is None else algebra.apply(graph, "and", own, taken)
    if own is None or not graph.shape(own):
        return own
    shape = graph.shape(operands[place])
    if shape and is_elementwise(operation):
        return own
    if shape and operation == "segment":
        return gather(graph, own, detail, shape)
    if shape and operation == "gather":
        uses = vectors.segment(graph, own, unpack(detail), shape)
    else:
        uses = graph.add("sum", (own,), None, ())
    return algebra.apply(graph, "lt", graph.number(0.0), uses)


def _harmless_operands(
    graph: Graph, operation: str, operands: tuple[int, ...], matters: int
) -> tuple[int, ...]:
    risky, harmless = _HARMLESS.get(operation, (None, 1.0))
    return tuple(
        algebra.select(graph, matters, operand, graph.number(harmless))
        if _can_fail(graph, operand, place == risky)
        else operand
        for place, operand in enumerate(operands)
    )


def _can_fail(graph: Graph, operand: int, risky: bool) -> bool:
    if operand not in graph.constants:
        return risky
    values = value(graph, operand)
    return not np.isfinite(values).all() or (risky and not (values > 0).all())
