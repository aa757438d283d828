"""A whole tree in CasADi's scalar symbols, with as few calls from Python as its form allows."""

from collections.abc import Sequence
from functools import partial

import casadi as ca

from solver.expressions.analyses.structure import find_batches
from solver.expressions.engines.externals import Externals
from solver.expressions.engines.symbolic import External, add_into, elementwise, pick, translate
from solver.expressions.graph.nodes import Tree
from solver.expressions.graph.operations import Op

# Building a batch takes about as long as building this many operations one by one.
_OPERATIONS_A_BATCH = 12


class Translation:
    """`x` and `parameters` are the symbols. The second holds all parameters end to end."""

    def __init__(self, tree: Tree) -> None:
        self._nodes = tree.nodes
        parameter = Op.PARAMETER
        length = sum([node.length for node in tree.nodes.values() if node.op is parameter])
        self.x = ca.SX.sym("x", tree.size)
        self.parameters = ca.SX.sym("p", length)
        self.externals = Externals()
        self._slots: dict[int, int] = {}
        batches = find_batches(tree)
        if batches and batches.operations >= _OPERATIONS_A_BATCH * len(batches.groups):
            self._pool = self.externals.build(partial(self._batch_by_batch, batches.groups))
        else:
            self._columns = self.externals.build(self._node_by_node)

    def column(self, numbers: Sequence[int]) -> ca.SX:
        """The values of these nodes, end to end."""
        if self._slots:
            return self._pick(self._pool, numbers)
        columns = [self._columns[number] for number in numbers]
        return columns[0] if len(columns) == 1 else ca.vcat(columns)

    def _node_by_node(self, external: External) -> dict[int, ca.SX]:
        columns: dict[int, ca.SX] = {}
        start = 0
        for number, node in self._nodes.items():
            if node.operands or node.op is Op.NUMBER:
                columns[number] = translate(node, [columns[o] for o in node.operands], external)
            elif node.op is Op.VARIABLE:
                columns[number] = self.x.get_nz(False, node.arg)
            elif node.op is Op.PARAMETER:
                columns[number] = self.parameters[start : (start := start + node.length)]
            else:
                columns[number] = self.x
        return columns

    def _batch_by_batch(self, batches: list[list[int]], external: External) -> ca.SX:
        """Build like nodes together as one vector, in a pool that holds every node."""
        pool, start = ca.SX.zeros(len(self._nodes)), 0
        for batch in batches:
            stop = start + len(batch)
            pool.set_nz(self._build(pool, batch, external), False, ca.Slice(start, stop))
            self._slots.update(zip(batch, range(start, stop), strict=True))
            start = stop
        return pool

    def _build(self, pool: ca.SX, batch: list[int], external: External) -> ca.SX:
        nodes = list(map(self._nodes.__getitem__, batch))
        match op := nodes[0].op:
            case Op.NUMBER:
                return ca.SX([node.arg for node in nodes])
            case Op.VARIABLE:
                return pick(self.x, [node.arg for node in nodes])
            case Op.PARAMETER:
                return self.parameters
            case Op.LINEAR:
                targets = [row for row, node in enumerate(nodes) for _ in node.operands]
                weights = [weight for node in nodes for weight in node.arg]
                terms = self._pick(pool, [term for node in nodes for term in node.operands])
                if len(targets) == len(batch):
                    return elementwise(Op.MUL, [ca.SX(weights), terms], external)
                return add_into(len(batch), targets, weights, terms)
        columns = zip(*[node.operands for node in nodes], strict=True)
        return elementwise(op, [self._pick(pool, column) for column in columns], external)

    def _pick(self, pool: ca.SX, numbers: Sequence[int]) -> ca.SX:
        return pick(pool, list(map(self._slots.__getitem__, numbers)))
