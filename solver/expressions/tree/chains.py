"""Keeping the derivatives of a long chain of choices linear in size.

CasADi moves every product inside the conditions that enclose it, so a chain of n choices gets
derivatives of size n². It stops at a sum, and a choice between two equal branches is one.
"""

from solver.expressions.tree.graph import Graph

_LONGEST_CHAIN = 16


def break_chains(graph: Graph, root: int, order: list[int]) -> int:
    """The root of an equal tree with such a choice in every long chain."""
    nodes = graph.nodes
    if [nodes[number][0] for number in order].count("where") <= _LONGEST_CHAIN:
        return root
    lengths: dict[int, int] = {}
    rebuilt: dict[int, int] = {}
    for number in order:
        operation, operands, detail, shape = nodes[number]
        lengths[number], rebuilt[number] = 0, number
        if number in graph.constants or not operands:
            continue
        lengths[number] = max(map(lengths.__getitem__, operands)) + (operation == "where")
        operands = tuple(map(rebuilt.__getitem__, operands))
        node = graph.add(operation, operands, detail, shape)
        if lengths[number] > _LONGEST_CHAIN:
            lengths[number], node = 0, graph.add("where", (operands[0], node, node), False, shape)
        rebuilt[number] = node
    return rebuilt[root]
