"""The checked tree: numbered nodes, each after its operands, with equal parts shared.

Values are flat arrays, matrices row by row. An elementwise node's operands have its own shape or
are scalars; any other broadcasting is written out as a gather.

| Op               | `arg`            | Value                                           |
|------------------|------------------|-------------------------------------------------|
| UNKNOWNS         |                  | the whole vector of variables                   |
| VARIABLE         | its index        | one of them                                     |
| NUMBER           | its value        | a literal, which is part of the structure       |
| PARAMETER        | its slot         | a value that follows from the data              |
| DATA             |                  | an array, until the tree makes it a parameter   |
| LINEAR           | coefficients     | Σ coefficient × operand, from left to right     |
| WHERE            | whether to guard | the second operand or the third, by the first   |
| SIN, MUL, LT, …  |                  | its entry's `value`, element by element         |
| GATHER           | `Positions`      | operand[positions]                              |
| SEGMENT          | `Positions`      | the operand added up into those positions       |
| SUM, STACK       |                  | the total; the operands end to end              |
| PEAK             | a run's length   | ⌊max⌋ of each run, a shift with no derivative   |
| CUMSUM           | a run's length   | the running totals within each run              |
| MATMUL           | the inner length | a constant matrix times the second operand      |
| SPARSE_MATMUL    | `Pattern`        | the same, given the matrix's entries            |
| LOCATE           |                  | for each point, how many of the table are ≤ it  |
| TAKE             | a table's length | table[indices], where the indices may vary      |
"""

import math
from collections.abc import Callable, Container, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver.expressions.graph.operations import Op

Shape: TypeAlias = tuple[int, ...]
Indices: TypeAlias = NDArray[np.intp]
# Indices in a form that can be hashed, since they are part of the structure.
Positions: TypeAlias = range | bytes

UNKNOWNS = 0  # the number of that node in every tree

_PICKLED_FIELDS = [attrgetter(field) for field in ("op._name_", "operands", "arg", "shape")]
_OPS_BY_NAME = dict(Op.__members__)
_FEW_ELEMENTS = 400
_FEW_ELEMENTS_A_NODE = 12


class Pattern(NamedTuple):
    """Where a sparse matrix has its entries."""

    rows: Positions
    columns: Positions


class Node(NamedTuple):
    op: Op
    operands: tuple[int, ...]  # by their numbers
    arg: Any
    shape: Shape

    @property
    def length(self) -> int:
        return math.prod(self.shape)


# A node from a tuple of its fields, in half the time that the constructor takes.
as_node: Callable[[tuple[Any, ...]], Node] = partial(tuple.__new__, Node)


class Batches(NamedTuple):
    """The nodes by depth and operation, operands first, and their count of scalar operations.

    The nodes of a group can be worked on together, as one vector.
    """

    groups: list[list[int]]
    operations: int


@dataclass
class Tree:
    """The structure of an expression in `size` variables. It holds no data."""

    size: int
    nodes: dict[int, Node]
    root: int
    # What `analyses` have found, since several stages ask.
    hessian_entries: int | None = None
    implicit_slopes: int | None = None
    batches: Batches | None = None

    def key(self) -> Hashable:
        return self.size, tuple(self.nodes), tuple(self.nodes.values())

    def is_mostly_scalar(self) -> bool:
        """Whether its vectors are short enough to be written out element by element."""
        elements = sum([math.prod(node.shape) for node in self.nodes.values() if node.shape])
        if elements:  # written out, a look-up goes through its whole table
            take = Op.TAKE
            elements += sum([n.arg * n.length for n in self.nodes.values() if n.op is take])
        return elements <= _FEW_ELEMENTS + _FEW_ELEMENTS_A_NODE * len(self.nodes)

    def __getstate__(self) -> dict[str, Any]:
        """The nodes as plain lists, since pickle calls Python for each named tuple and enum."""
        fields = [list(map(field, self.nodes.values())) for field in _PICKLED_FIELDS]
        return vars(self) | {"nodes": (list(self.nodes), *fields)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        numbers, names, *rest = state["nodes"]
        nodes = map(as_node, zip(map(_OPS_BY_NAME.__getitem__, names), *rest, strict=True))
        vars(self).update(state, nodes=dict(zip(numbers, nodes, strict=True)))


def reachable(
    node_of: Callable[[int], Node], roots: Iterable[int], leaves: Container[int] = ()
) -> list[int]:
    """The roots and all below them, operands first, without looking inside `leaves`."""
    seen = set(roots)
    pending = list(seen)
    for number in pending:
        if number not in leaves:
            for operand in node_of(number).operands:
                if operand not in seen:
                    seen.add(operand)
                    pending.append(operand)
    pending.sort()
    return pending


def pack(indices: Indices) -> Positions:
    if len(indices) == 1:
        return range(indices[0], indices[0] + 1)
    if len(indices) > 1 and (step := int(indices[1] - indices[0])):
        stop = int(indices[-1]) + step
        if stop - indices[0] == step * len(indices) and (np.diff(indices) == step).all():
            return range(indices[0], stop, step)
    return indices.astype(np.intp, copy=False).tobytes()


def unpack(positions: Positions) -> Indices:
    if isinstance(positions, range):
        return np.arange(positions.start, positions.stop, positions.step)
    return np.frombuffer(positions, dtype=np.intp)


def selector(positions: Positions) -> slice | Indices:
    """The positions as NumPy indexes fastest with them."""
    if isinstance(positions, range):
        stop = positions.stop if positions.stop >= 0 else None
        return slice(positions.start, stop, positions.step)
    return unpack(positions)
