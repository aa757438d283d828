"""A tree under construction, which stores each distinct node once."""

import math
from typing import Any

from solver.expressions.base.limits import VECTOR_COST, Budget
from solver.expressions.tree.nodes import Node, Shape, reachable
from solver.objective import Array

_REDUCTIONS = frozenset({"sum", "segment", "peak", "matmul"})


class Graph:
    """Nodes are known by their numbers.

    `constants` are the nodes that hold no variable. Of those, `literals` follow from the text
    alone and are folded at once; the others follow from the data and are worked out on demand.
    """

    def __init__(self, size: int, budget: Budget) -> None:
        self.size = size
        self.budget = budget
        self.nodes: list[Node] = [("unknowns", (), None, (size,))]
        self.constants: set[int] = set()
        self.literals: dict[int, float] = {}
        self.values: dict[int, Array] = {}
        self._numbers: dict[Node, int] = {}

    def add(self, operation: str, operands: tuple[int, ...], detail: Any, shape: Shape) -> int:
        node, count = (operation, operands, detail, shape), len(self.nodes)
        number = self._numbers.setdefault(node, count)
        if number == count:
            self.nodes.append(node)
            if operands and self.constants.issuperset(operands):
                self.constants.add(number)
            if shape or operation in _REDUCTIONS:
                self._charge(node)
        return number

    def _charge(self, node: Node) -> None:
        operation, operands, _, shape = node
        if operation in _REDUCTIONS:
            work = max(math.prod(shape), self.length(operands[0]))
        else:
            work = math.prod(shape) * (max(len(operands) - 1, 1) if operation == "linear" else 1)
        self.budget.spend(VECTOR_COST + work)

    def number(self, value: float) -> int:
        number = self.add("number", (), value + 0.0, ())  # adding zero turns -0 into 0
        self.literals[number] = value
        self.constants.add(number)
        return number

    def variable(self, index: int) -> int:
        return self.add("variable", (), index, ())

    def data(self, values: Array, shape: Shape) -> int:
        number = len(self.nodes)
        self.nodes.append(("data", (), None, shape))
        self.values[number] = values.ravel()
        self.constants.add(number)
        return number

    def shape(self, number: int) -> Shape:
        return self.nodes[number][3]

    def length(self, number: int) -> int:
        return math.prod(self.nodes[number][3])

    def below(self, root: int) -> list[int]:
        """The nodes that the root needs, operands first. A constant counts as a leaf."""
        return reachable(self.nodes.__getitem__, [root], self.constants)
