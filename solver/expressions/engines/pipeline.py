"""Cutting a tree into stages, and sweeping through them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from solver.expressions.engines.kernels import Kernel
from solver.expressions.engines.stages import KernelStage, MapStage, Stage, Sweep
from solver.expressions.tree.nodes import UNKNOWNS, Indices, Node, Tree, reachable, selector
from solver.expressions.tree.operations import is_elementwise
from solver.objective import Array

# A part that several kernels share is repeated in each, since a kernel that reads the variables
# directly has the cheapest Hessian. Past this many it gets its own, to keep the work linear.
_MOST_COPIES = 4


class Pipeline:
    """The stages that give the values of `roots`."""

    def __init__(self, tree: Tree, roots: Sequence[int]) -> None:
        self._tree = tree
        self.stages: list[Stage] = []
        self.picks: dict[int, Indices] = {UNKNOWNS: np.arange(tree.size)}
        self._varying = {UNKNOWNS}
        self._leaves: dict[int, Node] = {}
        for number, members in _partition(tree, roots).items():
            node = tree.nodes[number]
            if node[0] in ("number", "parameter"):
                self._leaves[number] = node
            elif number != UNKNOWNS:
                stage = self._kernel(number, members) if members else self._map(number, node)
                self.stages.append(stage)
                if stage.varying:
                    self._varying.add(number)

    def _kernel(self, number: int, members: list[int]) -> Stage:
        nodes = {member: self._tree.nodes[member] for member in members}
        inputs = sorted({operand for node in nodes.values() for operand in node[1]} - nodes.keys())
        varying = [operand for operand in inputs if operand in self._varying]
        kernel = Kernel(nodes, inputs, varying, math.prod(nodes[number][3]))
        return KernelStage(number, kernel, inputs)

    def _map(self, number: int, node: Node) -> Stage:
        if node[0] == "variable":
            node = "gather", (UNKNOWNS,), range(node[2], node[2] + 1), ()
        operation, operands, detail, _ = node
        if operation == "gather" and operands[0] in self.picks:
            self.picks[number] = self.picks[operands[0]][selector(detail)]
        varying = [] if operation == "peak" else [o for o in operands if o in self._varying]
        return MapStage(number, node, varying)

    def forward(self, x: Array, parameters: Sequence[Array]) -> Sweep:
        values = {
            number: parameters[detail] if operation == "parameter" else np.array([detail])
            for number, (operation, _, detail, _) in self._leaves.items()
        }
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

    def feeding(self, numbers: Iterable[int]) -> list[Stage]:
        """The stages through which these nodes vary, in order."""
        wanted, stages = set(numbers), []
        for stage in reversed(self.stages):
            if stage.number in wanted and stage.varying and stage.number not in self.picks:
                stages.append(stage)
                wanted.update(stage.varying)
        return stages[::-1]

    def add_jacobians(self, sweep: Sweep, numbers: Iterable[int]) -> None:
        for stage in self.feeding(numbers):
            sweep.jacobians[stage.number] = stage.jacobian(sweep)


def _partition(tree: Tree, roots: Sequence[int]) -> dict[int, list[int]]:
    """The nodes whose values are kept, in order, each with the nodes of its kernel if it is one."""
    kept = set(roots)
    kernels_of: defaultdict[int, set[int]] = defaultdict(set)
    members: defaultdict[int, list[int]] = defaultdict(list)
    for number in reversed(reachable(tree.nodes.__getitem__, roots)):
        operation, operands, _, _ = tree.nodes[number]
        kernels = kernels_of.pop(number, set())
        if is_elementwise(operation):
            if (
                number in kept
                or len(kernels) > _MOST_COPIES
                or _stands_apart(tree, number, kernels)
            ):
                kept.add(number)
                kernels = {number}
            for operand in operands:
                kernels_of[operand] |= kernels
        elif operation != "number":
            kept.update((number, *operands))
            continue
        for kernel in kernels:
            members[kernel].append(number)
    return {number: members[number][::-1] for number in sorted(kept)}


def _stands_apart(tree: Tree, number: int, kernels: set[int]) -> bool:
    """Whether this is a scalar that can have an infinite slope, and rows would share it.

    The slope must multiply the rows' total. Row by row it would give 0 × ∞ or ∞ − ∞.
    """
    operation, operands, _, shape = tree.nodes[number]
    if shape or operation not in ("sqrt", "pow"):
        return False
    exponent = tree.nodes[operands[-1]]
    if operation == "pow" and exponent[0] == "number" and exponent[2].is_integer():
        return False
    return any(tree.nodes[kernel][3] for kernel in kernels)
