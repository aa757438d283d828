"""The derivatives in the table of operations, as graphs."""

from functools import cache

import numpy as np

from solver.expressions.base.limits import DEFAULT_LIMITS, Budget
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import reachable
from solver.expressions.graph.operations import Op
from solver.expressions.lowering.interpreter import expand
from solver.expressions.passes.branches import guard_branches


@cache
def lowered_derivative(op: Op, formula: str) -> tuple[Graph, list[int], list[int]]:
    """A derivative's graph, the leaf for each operand, and the nodes that it needs, in order."""
    graph = Graph(len(op.entry.derivatives), Budget(DEFAULT_LIMITS.expansion))
    leaves = [
        graph.data(np.ones(1), ()) if derivative is None else graph.variable(place)
        for place, derivative in enumerate(op.entry.derivatives)
    ]
    root = expand(graph, op, formula, leaves)
    root = guard_branches(graph, root, graph.below(root))
    return graph, leaves, reachable(graph.nodes.__getitem__, [root])
