"""The two passes that keep the derivatives of `where` finite and small."""

import numpy as np

from solver.expressions.graph import algebra, vectors
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import any_element
from solver.expressions.graph.nodes import Node, unpack
from solver.expressions.graph.operations import ELEMENTWISE, LOOK_UPS, Op
from solver.expressions.graph.shapes import gather

_LONGEST_CHAIN = 16


def guard_branches(graph: Graph, root: int, order: list[int]) -> int:
    """The root of an equal tree in which no branch that is not taken can fail.

    Such a branch gets a weight of 0, and 0 × NaN is NaN. So this works out, for each node, the
    condition under which its value matters at all, and hands every function that can fail a
    harmless operand whenever it does not. A node that several choices share matters when any of
    them takes it. Conditions themselves keep the true operands.
    """
    if not any(choice.arg for choice in _choices(graph, order)):
        return root
    matters = _when_nodes_matter(graph, root, order)
    guarded: dict[int, int] = {}
    for number in order:
        node = graph.nodes[number]
        if number in matters and node.operands and not node.op.entry.condition:
            operands = tuple([guarded.get(operand, operand) for operand in node.operands])
            if (condition := matters[number]) is not None and node.op in ELEMENTWISE:
                operands = _harmless_operands(graph, node.op, operands, condition)
            guarded[number] = graph.with_operands(number, operands)
    return guarded.get(root, root)


def _choices(graph: Graph, order: list[int]) -> list[Node]:
    where = Op.WHERE
    return [node for node in map(graph.nodes.__getitem__, order) if node.op is where]


def _when_nodes_matter(graph: Graph, root: int, order: list[int]) -> dict[int, int | None]:
    """For each node that is differentiated, a condition, or None for always."""
    matters: dict[int, int | None] = {} if root in graph.constants else {root: None}
    for number in reversed(order):
        node = graph.nodes[number]
        if number not in matters or node.op.entry.condition:
            continue
        for place, operand in enumerate(node.operands):
            if operand in graph.constants or not graph.nodes[operand].operands:
                continue
            condition = _condition_for_operand(graph, node, place, matters[number])
            earlier = matters.get(operand, condition)
            if earlier is None or condition is None:
                condition = None
            elif earlier != condition:
                condition = algebra.apply(graph, Op.OR, earlier, condition)
            matters[operand] = condition
    return matters


def _condition_for_operand(graph: Graph, node: Node, place: int, own: int | None) -> int | None:
    """When this operand matters to the node, as a scalar or in the operand's own shape."""
    op, operands = node.op, node.operands
    if op is Op.WHERE and node.arg and place:
        taken = operands[0] if place == 1 else algebra.apply(graph, Op.NOT, operands[0])
        own = taken if own is None else algebra.apply(graph, Op.AND, own, taken)
    if own is None or not graph.shape(own):
        return own
    shape = graph.shape(operands[place])
    if shape and (op in ELEMENTWISE or (op in LOOK_UPS and place)):
        return own
    if shape and op is Op.SEGMENT:
        return gather(graph, own, node.arg, shape)
    if shape and op is Op.GATHER:
        uses = vectors.segment(graph, own, unpack(node.arg), shape)
    else:
        uses = graph.add(Op.SUM, (own,), None, ())
    return algebra.apply(graph, Op.LT, graph.number(0.0), uses)


def _harmless_operands(
    graph: Graph, op: Op, operands: tuple[int, ...], matters: int
) -> tuple[int, ...]:
    harmless, risky = op.entry.harmless or (1.0, -1)
    return tuple(
        algebra.select(graph, matters, operand, graph.number(harmless))
        if _can_fail(graph, operand, risky in (place, None))
        else operand
        for place, operand in enumerate(operands)
    )


def _can_fail(graph: Graph, operand: int, risky: bool) -> bool:
    if operand not in graph.constants:
        return risky
    return any_element(graph, operand, lambda v: ~np.isfinite(v) | (risky & (v <= 0)))


def break_chains(graph: Graph, root: int, order: list[int]) -> int:
    """The root of an equal tree whose derivatives are linear in the length of a chain of choices.

    CasADi moves every product inside the conditions that enclose it, so a chain of n choices gets
    derivatives of size n². It stops at a sum, and a choice between two equal branches is one.
    """
    if len(_choices(graph, order)) <= _LONGEST_CHAIN:
        return root
    lengths: dict[int, int] = {}
    rebuilt: dict[int, int] = {}
    for number in order:
        node = graph.nodes[number]
        lengths[number], rebuilt[number] = 0, number
        if number in graph.constants or not node.operands:
            continue
        lengths[number] = max(map(lengths.__getitem__, node.operands)) + (node.op is Op.WHERE)
        operands = tuple(map(rebuilt.__getitem__, node.operands))
        link = rebuilt[number] = graph.with_operands(number, operands)
        if lengths[number] > _LONGEST_CHAIN:
            lengths[number] = 0
            rebuilt[number] = graph.add(Op.WHERE, (operands[0], link, link), False, node.shape)
    return rebuilt[root]
