"""Subscripts and slices, which follow NumPy."""

import math
from typing import TypeAlias

import numpy as np

from solver.expressions.base.errors import Fault
from solver.expressions.graph import sparse
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import value
from solver.expressions.graph.nodes import UNKNOWNS, Indices, Shape, pack, unpack
from solver.expressions.graph.shapes import (
    broadcast,
    describe,
    element,
    gather,
    whole_shape,
)

# The node of an index, or the nodes of a slice's start, stop and step.
Key: TypeAlias = int | tuple[int | None, ...]

_LARGEST_INTEGER = 2.0**53


def integers(graph: Graph, number: int, role: str) -> Indices:
    """The flat value of a node that must be whole numbers known before the search starts."""
    if number not in graph.constants:
        raise Fault(f"{role} cannot depend on the variables. Use numbers, data or a loop's name.")
    values = value(graph, number)
    graph.budget.spend(len(values))
    wrong = ~(np.abs(values) <= _LARGEST_INTEGER) | (values != np.floor(values))
    if wrong.any():
        raise Fault(f"{role} must be a whole number of ordinary size, not {values[wrong][0]:g}.")
    return values.astype(np.intp)


def index_by_integer(graph: Graph, source: int, position: int) -> int:
    if source == UNKNOWNS and position < graph.size:
        return graph.variable(position)
    shape = graph.shape(source)
    if len(shape) == 1 and position < shape[0]:
        return element(graph, source, position)
    return index(graph, source, [graph.number(float(position))])


def index(graph: Graph, source: int, keys: list[Key]) -> int:
    shape = whole_shape(graph, source)
    if not shape:
        raise Fault("This is a number, so it takes no index. To multiply, use * and ( ).")
    if len(keys) > len(shape):
        takes = "one index" if len(shape) == 1 else "two indices"
        raise Fault(f"This is {describe(shape)}, which takes {takes}, not {len(keys)}.")
    if len(shape) == 2:
        return _index_matrix(graph, source, keys[0], keys[1] if len(keys) > 1 else (None, None))
    if isinstance(key := keys[0], tuple):
        positions = _slice(graph, key, shape[0])
        return gather(graph, source, positions, (len(positions),))
    return gather(graph, source, pack(_indices(graph, key, shape[0])), graph.shape(key))


def _index_matrix(graph: Graph, source: int, row: Key, column: Key) -> int:
    height, width = graph.shape(source)
    if isinstance(row, int) and isinstance(column, int):
        (row, column), shape = broadcast(graph, (row, column))
        flat = _indices(graph, row, height) * width + _indices(graph, column, width)
        return sparse.pick(graph, source, flat, shape)
    rows, row_shape = _axis(graph, row, height)
    columns, column_shape = _axis(graph, column, width)
    shape = row_shape + column_shape
    if len(shape) > 2:
        raise Fault("This would have three axes. Index a matrix with numbers, lists or slices.")
    if source in graph.sparse and len(row_shape) == len(column_shape) == 1:
        return sparse.submatrix(graph, source, rows, columns)
    graph.budget.spend(math.prod(shape))
    return sparse.pick(graph, source, np.add.outer(rows * width, columns).ravel(), shape)


def _axis(graph: Graph, key: Key, length: int) -> tuple[Indices, Shape]:
    if isinstance(key, tuple):
        positions = _slice(graph, key, length)
        graph.budget.spend(len(positions))
        return unpack(positions), (len(positions),)
    return _indices(graph, key, length), whole_shape(graph, key)


def _indices(graph: Graph, key: int, length: int) -> Indices:
    if graph.nodes[key].op.entry.condition:
        raise Fault("A condition cannot be an index. Write where(condition, value, 0).")
    indices = integers(graph, key, "An index")
    outside = (indices < -length) | (indices >= length)
    if outside.any():
        allowed = f"Indices run from 0 to {length - 1}." if length else "The vector is empty."
        raise Fault(f"Index {indices[outside][0]} is out of range for length {length}. {allowed}")
    indices[indices < 0] += length
    return indices


def _slice(graph: Graph, parts: tuple[int | None, ...], length: int) -> range:
    bounds = [None if part is None else _slice_part(graph, part) for part in parts]
    if bounds[2:] == [0]:
        raise Fault("The step of a slice cannot be 0.")
    return range(length)[slice(*bounds)] or range(0)


def _slice_part(graph: Graph, part: int) -> int:
    if shape := whole_shape(graph, part):
        raise Fault(f"Each part of a slice must be one number, not {describe(shape)}.")
    return int(integers(graph, part, "A part of a slice")[0])


def transpose(graph: Graph, source: int) -> int:
    if len(shape := graph.shape(source)) != 2:
        return source
    if source in graph.sparse:
        return sparse.transpose(graph, source)
    graph.budget.spend(math.prod(shape))
    flat = np.arange(math.prod(shape)).reshape(shape).T.ravel()
    return gather(graph, source, pack(flat), shape[::-1])
