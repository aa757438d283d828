"""Cutting a tree into stages, and sweeping through them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver.expressions.analyses.partition import partition
from solver.expressions.engines.kernels import Kernel
from solver.expressions.engines.stages import KernelStage, MapStage, Stage, Sweep
from solver.expressions.engines.summed import SummedKernel
from solver.expressions.graph.nodes import UNKNOWNS, Indices, Node, Tree, selector
from solver.expressions.graph.operations import Op
from solver.linalg.matrices import finite_entries
from solver.objective import Array

# A sum over more rows is taken as its kernel runs. That changes its rounding, and so a fit's path.
_MOST_STORED_ROWS = 16_384
_MOST_PAIRED_SLOPES = 12  # with more, one call of BLAS beats a dot product for each pair


class Pipeline:
    """The stages that give the values of `roots`."""

    def __init__(self, tree: Tree, roots: Sequence[int]) -> None:
        self._tree = tree
        self.stages: list[Stage] = []
        self.picks: dict[int, Indices] = {UNKNOWNS: np.arange(tree.size)}
        self._varying = {UNKNOWNS}
        self._slots: dict[int, int] = {}
        self._literals: dict[int, Array] = {}
        parts = partition(tree, roots)
        self._sums = self._long_sums(parts, roots)
        self._summed: set[int] = set()  # the sums that a kernel gives
        for number, members in parts.items():
            node = tree.nodes[number]
            if node.op is Op.PARAMETER:
                self._slots[number] = node.arg
            elif node.op is Op.NUMBER:
                self._literals[number] = np.array([node.arg])
            elif number != UNKNOWNS and number not in self._summed:
                stage = self._kernel(number, members) if members else self._map(number, node)
                self.stages.append(stage)
                if stage.varying:
                    self._varying.add(stage.number)

    def _long_sums(self, parts: dict[int, list[int]], roots: Sequence[int]) -> dict[int, int]:
        """For each long vector of which only the sum is used, that sum."""
        nodes = self._tree.nodes
        sums = {nodes[number].operands[0]: number for number in parts if nodes[number].op is Op.SUM}
        long = [vector for vector in sums if nodes[vector].length > _MOST_STORED_ROWS]
        if not long:
            return {}
        users = {*parts, *(member for members in parts.values() for member in members)}
        uses = Counter([*roots, *(operand for user in users for operand in nodes[user].operands)])
        return {vector: sums[vector] for vector in long if uses[vector] == 1}

    def _kernel(self, number: int, members: list[int]) -> Stage:
        nodes = {member: self._tree.nodes[member] for member in members}
        inputs = sorted(
            {operand for node in nodes.values() for operand in node.operands} - nodes.keys()
        )
        varying = [operand for operand in inputs if operand in self._varying]
        rows = nodes[number].length
        columns = {operand for operand in inputs if self._tree.nodes[operand].length > 1}
        if number in self._sums and columns and columns.isdisjoint(varying):
            self._summed.add(total := self._sums[number])
            return KernelStage(total, SummedKernel(nodes, inputs, varying, rows, columns), inputs)
        return KernelStage(number, Kernel(nodes, inputs, varying, rows), inputs)

    def _map(self, number: int, node: Node) -> Stage:
        if node.op is Op.VARIABLE:
            node = Node(Op.GATHER, (UNKNOWNS,), range(node.arg, node.arg + 1), ())
        if node.op is Op.GATHER and node.operands[0] in self.picks:
            self.picks[number] = self.picks[node.operands[0]][selector(node.arg)]
        varying = [operand for operand in node.operands if operand in self._varying]
        return MapStage(number, node, [] if node.op.entry.stepwise else varying)

    def forward(self, x: Array, parameters: Sequence[Array], stop: int | None = None) -> Sweep:
        values = {number: parameters[slot] for number, slot in self._slots.items()}
        values.update(self._literals)
        values[UNKNOWNS] = np.array(x, dtype=np.float64)
        sweep = Sweep(self._tree.size, self.picks, values)
        for stage in self.stages[:stop]:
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

    def summing(self, vector: int) -> int | None:
        """The place of a stage that adds up a function of this vector, if that has few slopes."""
        for place, stage in enumerate(self.stages):
            kernel = stage.kernel if isinstance(stage, KernelStage) else None
            if isinstance(kernel, SummedKernel) and kernel.inner == vector:
                return place if 0 < len(stage.varying) <= _MOST_PAIRED_SLOPES else None
        return None

    @np.errstate(all="ignore")
    def gram(self, place: int, x: Array, parameters: Sequence[Array]) -> Array:
        """JᵀJ for the Jacobian J of the vector that this stage is `summing`, without J."""
        stage: Any = self.stages[place]
        sweep = self.forward(x, parameters, stop=place)
        inner = np.array([self.gradient(sweep, scalar) for scalar in stage.varying])
        gram = stage.kernel.gram([sweep.values[number] for number in stage.inputs])
        return np.asarray(inner.T @ finite_entries(gram) @ inner)
