"""A tree under construction, which stores each distinct node once."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from solver.expressions.base.limits import VECTOR_COST, Budget
from solver.expressions.graph.nodes import Node, Positions, Shape, as_node, reachable
from solver.expressions.graph.operations import Op
from solver.objective import Array, Mask

_REDUCTIONS = frozenset({Op.SUM, Op.SEGMENT, Op.PEAK, Op.MATMUL, Op.SPARSE_MATMUL})

# A constant whose value was looked at, and the test of its elements if only that was asked.
Reading: TypeAlias = tuple[int, Callable[[Array], Mask] | None]


class Graph:
    """Nodes are known by their numbers.

    `constants` are the nodes that hold no variable. Of those, `literals` follow from the text
    alone and are folded at once; the others follow from the data and are worked out on demand.
    """

    def __init__(self, size: int, budget: Budget) -> None:
        self.size = size
        self.budget = budget
        self.nodes: list[Node] = [Node(Op.UNKNOWNS, (), None, (size,))]
        self.constants: set[int] = set()
        self.literals: dict[int, float] = {}
        self.values: dict[int, Array] = {}
        self.readings: list[Reading] = []
        self.columns: dict[int, list[int]] = {}  # a leaf -> the scalar constants that it lists
        # The root of a call that later rules look for -> its function and operand.
        self.calls: dict[int, tuple[Op, int]] = {}
        self.logarithms: dict[int, int] = {}  # a node -> a form of its log that cannot underflow
        self.sparse: set[int] = set()  # see `graph.sparse`
        self._unpaid: set[int] = set()  # those of them that have not been written out
        self._numbers: dict[Node, int] = {}
        # Long texts repeat a few leaves, which are found sooner by their `arg` alone.
        self._by_value: dict[float, int] = {}
        self._by_index: dict[int, int] = {}

    def add(self, op: Op, operands: tuple[int, ...], arg: Any, shape: Shape) -> int:
        """The number of this node, which has operands."""
        node, count = as_node((op, operands, arg, shape)), len(self.nodes)
        number = self._numbers.setdefault(node, count)
        if number == count:
            self.nodes.append(node)
            if self._unpaid:
                self.write_out(operands)
            if self.constants.issuperset(operands):
                self.constants.add(number)
            if shape or op in _REDUCTIONS:
                self.budget.spend(VECTOR_COST + self._work(node))
        return number

    def add_sparse(self, values: int, places: Positions, shape: Shape) -> int:
        """A matrix that costs only its entries, until it is written out."""
        node, count = as_node((Op.SEGMENT, (values,), places, shape)), len(self.nodes)
        self.budget.spend(VECTOR_COST + self.length(values))
        number = self._numbers.setdefault(node, count)
        if number == count:
            self.nodes.append(node)
            self.sparse.add(number)
            self._unpaid.add(number)
            if values in self.constants:
                self.constants.add(number)
        return number

    def write_out(self, numbers: Iterable[int]) -> None:
        """Pay for the zeros of any sparse matrix among these nodes."""
        for number in self._unpaid.intersection(numbers):
            rows, columns = self.shape(number)
            self.budget.spend(
                rows * columns,
                f"This would write out a sparse {rows:,} × {columns:,} matrix with all its zeros. "
                "Keep to @, .T, indexing, sum, products, and sums of sparse matrices: "
                "for (A + 1) @ x write A @ x + sum(x).",
            )
            self._unpaid.remove(number)

    def with_operands(self, number: int, operands: tuple[int, ...]) -> int:
        """The same operation on other operands of the same shapes."""
        node = self.nodes[number]
        if operands == node.operands:
            return number
        return self.add(node.op, operands, node.arg, node.shape)

    def _work(self, node: Node) -> int:
        length, count = math.prod(node.shape), len(node.operands)
        if node.op in _REDUCTIONS:
            return max(length, self.length(node.operands[0]))
        return length * (count - 1) if count > 2 and node.op is Op.LINEAR else length

    def _leaf(self, op: Op, arg: Any, shape: Shape = ()) -> int:
        self.nodes.append(as_node((op, (), arg, shape)))
        return len(self.nodes) - 1

    def number(self, value: float) -> int:
        if (number := self._by_value.get(value)) is None:
            # Adding zero turns -0 into 0.
            number = self._by_value[value] = self._leaf(Op.NUMBER, value + 0.0)
            self.constants.add(number)
        self.literals[number] = value
        return number

    def variable(self, index: int) -> int:
        if (number := self._by_index.get(index)) is None:
            number = self._by_index[index] = self._leaf(Op.VARIABLE, index)
        return number

    def data(self, values: Array, shape: Shape) -> int:
        number = self._leaf(Op.DATA, None, shape)
        self.values[number] = values.ravel()
        self.constants.add(number)
        return number

    def shape(self, number: int) -> Shape:
        return self.nodes[number].shape

    def length(self, number: int) -> int:
        return math.prod(self.nodes[number].shape)

    def below(self, root: int) -> list[int]:
        """The nodes that the root needs, operands first. A constant counts as a leaf."""
        return reachable(self.nodes.__getitem__, [root], self.constants)
