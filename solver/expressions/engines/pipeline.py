"""Cutting a tree into stages, and sweeping through them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from solver.expressions.analyses.partition import partition
from solver.expressions.engines.kernels import Kernel
from solver.expressions.engines.stages import KernelStage, MapStage, Stage, Sweep
from solver.expressions.graph.nodes import UNKNOWNS, Indices, Node, Tree, selector
from solver.expressions.graph.operations import Op
from solver.objective import Array


class Pipeline:
    """The stages that give the values of `roots`."""

    def __init__(self, tree: Tree, roots: Sequence[int]) -> None:
        self._tree = tree
        self.stages: list[Stage] = []
        self.picks: dict[int, Indices] = {UNKNOWNS: np.arange(tree.size)}
        self._varying = {UNKNOWNS}
        self._slots: dict[int, int] = {}
        self._literals: dict[int, Array] = {}
        for number, members in partition(tree, roots).items():
            node = tree.nodes[number]
            if node.op is Op.PARAMETER:
                self._slots[number] = node.arg
            elif node.op is Op.NUMBER:
                self._literals[number] = np.array([node.arg])
            elif number != UNKNOWNS:
                stage = self._kernel(number, members) if members else self._map(number, node)
                self.stages.append(stage)
                if stage.varying:
                    self._varying.add(number)

    def _kernel(self, number: int, members: list[int]) -> Stage:
        nodes = {member: self._tree.nodes[member] for member in members}
        inputs = sorted(
            {operand for node in nodes.values() for operand in node.operands} - nodes.keys()
        )
        varying = [operand for operand in inputs if operand in self._varying]
        kernel = Kernel(nodes, inputs, varying, nodes[number].length)
        return KernelStage(number, kernel, inputs)

    def _map(self, number: int, node: Node) -> Stage:
        if node.op is Op.VARIABLE:
            node = Node(Op.GATHER, (UNKNOWNS,), range(node.arg, node.arg + 1), ())
        if node.op is Op.GATHER and node.operands[0] in self.picks:
            self.picks[number] = self.picks[node.operands[0]][selector(node.arg)]
        varying = [operand for operand in node.operands if operand in self._varying]
        return MapStage(number, node, [] if node.op.entry.stepwise else varying)

    def forward(self, x: Array, parameters: Sequence[Array]) -> Sweep:
        values = {number: parameters[slot] for number, slot in self._slots.items()}
        values.update(self._literals)
        values[UNKNOWNS] = np.array(x, dtype=np.float64)
        sweep = Sweep(self._tree.size, self.picks, values)
        for stage in self.stages:
            stage.forward(sweep)
        return sweep

    def backward(self, sweep: Sweep, root: int) -> None:
        sweep.adjoints[root] = np.ones(1)
        for stage in reversed(self.stages):
            if stage.varying and stage.number in sweep.adjoints:
                stage.pull_back(sweep, sweep.adjoints[stage.number])

    def gradient(self, sweep: Sweep, scalar: int) -> Array:
        """Of any scalar node. The sweep's own adjoints are left as they are."""
        own = replace(sweep, adjoints={})
        self.backward(own, scalar)
        return own.adjoints.get(UNKNOWNS, np.zeros(sweep.size))

    def feeding(self, numbers: Iterable[int], through_scalars: bool = True) -> list[Stage]:
        """The stages through which these nodes vary, in order."""
        wanted, stages = set(numbers), []
        for stage in reversed(self.stages):
            if stage.number in wanted and stage.varying and stage.number not in self.picks:
                stages.append(stage)
                if through_scalars or self._tree.nodes[stage.number].length > 1:
                    wanted.update(stage.varying)
        return stages[::-1]

    def add_jacobians(self, sweep: Sweep, numbers: Iterable[int]) -> None:
        for stage in self.feeding(numbers):
            sweep.jacobians[stage.number] = stage.jacobian(sweep)
