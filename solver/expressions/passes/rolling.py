"""Rolling a long scalar formula up into vector operations.

Differentiating a scalar graph twice costs its length times the number of variables that each
variable is coupled with. Where that is large, vectors and matrix products are far cheaper.
"""

from collections.abc import Sequence

import numpy as np

from solver.expressions.analyses.hessian_size import hessian_entries, is_dense
from solver.expressions.analyses.structure import find_batches
from solver.expressions.graph import algebra, vectors
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import column_of
from solver.expressions.graph.nodes import UNKNOWNS, Batches, Tree, pack, reachable
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import element, gather

# Over a typical solve, one batch costs as much as differentiating this many scalar operations.
_OPERATIONS_A_BATCH = 12_000


def batches_worth_rolling(tree: Tree) -> Batches | None:
    if len(tree.nodes) * tree.size < _OPERATIONS_A_BATCH or not (batches := find_batches(tree)):
        return None
    affordable = _OPERATIONS_A_BATCH * len(batches.groups) / batches.operations
    if tree.size <= affordable:
        return None
    entries = hessian_entries(tree)
    return batches if entries / tree.size > affordable and is_dense(tree.size, entries) else None


def roll(graph: Graph, root: int, batches: Batches) -> int:
    """The root of an equal tree with one vector node for each batch."""
    roller, smooth = _Roller(graph), _differentiated(graph, root, batches)
    for batch in batches.groups:
        # A node that only feeds conditions may have any slope, which must not meet a weight of 0.
        for is_smooth in (True, False):
            if part := [number for number in batch if (number in smooth) == is_smooth]:
                roller.add(part)
    return element(graph, roller.column([root]), 0)


def _differentiated(graph: Graph, root: int, batches: Batches) -> set[int]:
    stepwise = {
        n for batch in batches.groups if graph.nodes[batch[0]].op.entry.stepwise for n in batch
    }
    return set(reachable(graph.nodes.__getitem__, [root], graph.constants | stepwise))


class _Roller:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        # Scalar node -> the vector that holds it, and its position there.
        self._places: dict[int, tuple[int, int]] = {}

    def add(self, batch: list[int]) -> None:
        graph, shape = self._graph, (len(batch),)
        nodes = [graph.nodes[number] for number in batch]
        op, operands = nodes[0].op, [node.operands for node in nodes]
        if op is Op.VARIABLE:
            self._places.update(zip(batch, ((UNKNOWNS, node.arg) for node in nodes), strict=True))
            return
        if batch[0] in graph.constants:
            vector = column_of(graph, batch)
        elif op is Op.LINEAR:
            weights = np.array([weight for node in nodes for weight in node.arg])
            terms = self.column([term for row in operands for term in row])
            weighted = algebra.multiply(graph, graph.data(weights, weights.shape), terms)
            rows = np.repeat(np.arange(len(batch)), list(map(len, operands)))
            vector = vectors.segment(graph, weighted, rows, shape)
        else:
            columns = tuple(self.column(column) for column in zip(*operands, strict=True))
            vector = graph.add(op, columns, nodes[0].arg, shape)
        self._places.update((number, (vector, place)) for place, number in enumerate(batch))

    def column(self, numbers: Sequence[int]) -> int:
        """The vector of these scalar nodes."""
        graph = self._graph
        holders, positions = np.array(list(map(self._places.__getitem__, numbers))).T
        sources, which = np.unique(holders, return_inverse=True)
        parts = sources.tolist()
        starts = np.cumsum([0, *map(graph.length, parts)])
        joined = parts[0] if len(parts) == 1 else vectors.stack(graph, parts)
        return gather(graph, joined, pack(starts[which] + positions), (len(numbers),))
