"""Sparse matrices in the graph.

Such a matrix is a node that scatters a vector of entries into their places. Operations that know of
this work on the entries and make another such node. Any other operation takes the node as it is,
and so writes the matrix out in full, which `Graph.write_out` charges to the budget.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from solver.expressions.base.sparse import SparseMatrix, spans
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import Indices, Shape, pack, unpack
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import combine, gather, stretch


class Entries(NamedTuple):
    """The elements of some operands at the places where a result need not be zero."""

    operands: list[int]
    places: Indices
    shape: Shape

    def holding(self, graph: Graph, values: int) -> int:
        return scatter(graph, values, self.places, self.shape)


def constant(graph: Graph, matrix: SparseMatrix) -> int:
    """The node of a matrix of data."""
    values = graph.data(matrix.values, matrix.values.shape)
    return scatter(graph, values, matrix.rows * matrix.shape[1] + matrix.columns, matrix.shape)


def scatter(graph: Graph, values: int, places: Indices, shape: Shape) -> int:
    """The matrix with these values at these flat places, which must ascend."""
    if not math.prod(shape):
        return graph.data(np.empty(0), shape)
    if not len(places):  # the engines need at least one entry
        values, places = stretch(graph, graph.number(0.0), (1,)), np.zeros(1, np.intp)
    return graph.add_sparse(values, pack(places), shape)


def coordinates(graph: Graph, matrix: int) -> tuple[int, Indices, Indices]:
    """The node of the entries, and their rows and columns."""
    _, (values,), places, (_, width) = graph.nodes[matrix]
    graph.budget.spend(graph.length(values))
    rows, columns = np.divmod(unpack(places), width)
    return values, rows, columns


def from_coordinates(
    graph: Graph, values: int, rows: Indices, columns: Indices, shape: Shape
) -> int:
    """The matrix with these entries, in any order. Those that repeat a place add up."""
    places, targets = np.unique(rows * shape[1] + columns, return_inverse=True)
    if len(places):
        values = graph.add(Op.SEGMENT, (values,), pack(targets), places.shape)
    return scatter(graph, values, places, shape)


def entries_for(graph: Graph, op: Op, operands: Sequence[int]) -> Entries | None:
    """What an elementwise operation needs, if its result is sparse."""
    if graph.sparse.isdisjoint(operands):
        return None
    shape: Shape = ()
    for place, operand in enumerate(operands):
        shape = combine(shape, graph.shape(operand), place)
    full = [o for o in operands if o in graph.sparse and graph.shape(o) == shape]
    if full and (op is Op.MUL or (op is Op.DIV and full == [operands[0]])):
        places = min((unpack(graph.nodes[o].arg) for o in full), key=len)
    elif full and _keeps_zeros(graph, op, operands, set(full)):
        graph.budget.spend(sum(graph.length(graph.nodes[o].operands[0]) for o in full))
        places = reduce(np.union1d, (unpack(graph.nodes[o].arg) for o in full))
    else:
        graph.write_out(operands)
        return None
    return Entries([_broadcast_at(graph, o, places, shape) for o in operands], places, shape)


def _keeps_zeros(graph: Graph, op: Op, operands: Sequence[int], matrices: set[int]) -> bool:
    """Whether the result is zero wherever all these matrices are."""
    given = [0.0 if o in matrices else graph.literals.get(o) for o in operands]
    if None in given:
        return False
    return not (any(given) if op is Op.LINEAR else op.entry.compute(*given))


def _broadcast_at(graph: Graph, operand: int, places: Indices, shape: Shape) -> int:
    if not (own := graph.shape(operand)):
        return operand
    if own != shape:
        height, width = (1, *own)[-2:]
        rows, columns = np.divmod(places, shape[1])
        places = rows % height * width + columns % width
    return pick(graph, operand, places, places.shape)


def pick(graph: Graph, source: int, positions: Indices, shape: Shape) -> int:
    """The elements at these flat positions, of a source that may be sparse."""
    if source in graph.sparse:
        _, (source,), packed, _ = graph.nodes[source]
        places = unpack(packed)
        graph.budget.spend(len(places) if isinstance(packed, range) else 0)  # it was just spelt out
        found = np.minimum(places.searchsorted(positions), len(places) - 1)
        if (missing := places[found] != positions).any():
            found[missing] = len(places)
            source = graph.add(Op.STACK, (source, graph.number(0.0)), None, (len(places) + 1,))
        positions = found
    return gather(graph, source, pack(positions), shape)


def transpose(graph: Graph, matrix: int) -> int:
    values, rows, columns = coordinates(graph, matrix)
    return from_coordinates(graph, values, columns, rows, graph.shape(matrix)[::-1])


def submatrix(graph: Graph, matrix: int, rows: Indices, columns: Indices) -> int:
    values, own_rows, own_columns = coordinates(graph, matrix)
    new_rows, entries = matches(graph, rows, own_rows)
    kept, new_columns = matches(graph, own_columns[entries], columns)
    values = pick(graph, values, entries[kept], kept.shape)
    return from_coordinates(graph, values, new_rows[kept], new_columns, (len(rows), len(columns)))


def matches(graph: Graph, left: Indices, right: Indices) -> tuple[Indices, Indices]:
    """Every i and j with left[i] = right[j]."""
    graph.budget.spend(len(left) + len(right))
    order = right.argsort(kind="stable")
    starts, stops = (right[order].searchsorted(left, side) for side in ("left", "right"))
    graph.budget.spend(2 * (stops - starts).sum(dtype=np.float64))
    firsts, seconds = spans(starts, stops)
    return firsts, order[seconds]
