"""A whole tree in CasADi's scalar symbols, with as few calls from Python as its form allows."""

import math
from collections.abc import Sequence

import casadi as ca

from solver.expressions.engines.symbolic import add_into, elementwise, pick, translate
from solver.expressions.tree.batches import find_batches
from solver.expressions.tree.nodes import Tree

# Building a batch takes about as long as building this many operations one by one.
_OPERATIONS_A_BATCH = 6


class Translation:
    """`x` and `parameters` are the symbols. The second holds all parameters end to end."""

    def __init__(self, tree: Tree) -> None:
        self._nodes = tree.nodes
        lengths = [math.prod(node[3]) for node in tree.nodes.values() if node[0] == "parameter"]
        self.x = ca.SX.sym("x", tree.size)
        self.parameters = ca.SX.sym("p", sum(lengths))
        self._columns: dict[int, ca.SX] = {}
        self._slots: dict[int, int] = {}
        batches = find_batches(tree)
        if batches and batches.operations >= _OPERATIONS_A_BATCH * len(batches.groups):
            self._pool = self._batch_by_batch(batches.groups)
        else:
            self._node_by_node()

    def column(self, numbers: Sequence[int]) -> ca.SX:
        """The values of these nodes, end to end."""
        if self._slots:
            return self._pick(self._pool, numbers)
        columns = [self._columns[number] for number in numbers]
        return columns[0] if len(columns) == 1 else ca.vcat(columns)

    def _node_by_node(self) -> None:
        columns, start = self._columns, 0
        for number, node in self._nodes.items():
            operation, operands, detail, shape = node
            if operation == "unknowns":
                columns[number] = self.x
            elif operation == "variable":
                columns[number] = self.x[detail]
            elif operation == "parameter":
                columns[number] = self.parameters[start : (start := start + math.prod(shape))]
            else:
                columns[number] = translate(node, [columns[operand] for operand in operands])

    def _batch_by_batch(self, batches: list[list[int]]) -> ca.SX:
        """Build like nodes together as one vector, in a pool that holds every node."""
        pool = ca.SX.zeros(len(self._nodes))
        for batch in batches:
            start = len(self._slots)
            pool.set_nz(self._build(pool, batch), False, ca.Slice(start, start + len(batch)))
            self._slots.update(zip(batch, range(start, start + len(batch)), strict=True))
        return pool

    def _build(self, pool: ca.SX, batch: list[int]) -> ca.SX:
        (operation, *_), operands, details, _ = zip(
            *map(self._nodes.__getitem__, batch), strict=True
        )
        match operation:
            case "number":
                return ca.SX(list(details))
            case "variable":
                return pick(self.x, list(details))
            case "parameter":
                return self.parameters
            case "linear":
                targets = [row for row, terms in enumerate(operands) for _ in terms]
                weights = [weight for row in details for weight in row]
                terms = self._pick(pool, [term for terms in operands for term in terms])
                return add_into(len(batch), targets, weights, terms)
        return elementwise(operation, [self._pick(pool, c) for c in zip(*operands, strict=True)])

    def _pick(self, pool: ca.SX, numbers: Sequence[int]) -> ca.SX:
        return pick(pool, list(map(self._slots.__getitem__, numbers)))
