"""Shapes, broadcasting, and picking elements by position."""

import math

import numpy as np

from solver.expressions.base.errors import Fault
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import UNKNOWNS, Positions, Shape, pack, selector, unpack
from solver.expressions.graph.operations import Op


class NeedsUnrolling(Exception):
    """A loop's body does something that cannot be done for all its turns at once."""


def lanes(turns: int) -> Shape:
    """The shape of a scalar that is worked out for all turns of a loop at once.

    No value of the language has three axes, so this is never mistaken for a vector.
    """
    return turns, 1, 1


def is_lanes(shape: Shape) -> bool:
    return len(shape) == 3


def whole_shape(graph: Graph, number: int) -> Shape:
    """The shape of a value that is needed as a whole, and so cannot differ by turn."""
    shape = graph.shape(number)
    if is_lanes(shape):
        raise NeedsUnrolling
    return shape


def describe(shape: Shape) -> str:
    match shape:
        case (length,):
            return f"a vector of length {length}"
        case (rows, columns):
            return f"a {rows} × {columns} matrix"
    return "a number"


def broadcast(graph: Graph, operands: tuple[int, ...]) -> tuple[tuple[int, ...], Shape]:
    """The operands, each a scalar or of one common shape, and that shape. The rules are NumPy's."""
    nodes = graph.nodes
    common: Shape = ()
    mixed = False
    for place, operand in enumerate(operands):
        if (shape := nodes[operand].shape) and shape != common:
            mixed = bool(common)
            common = combine(common, shape, place) if common else shape
    if mixed:
        operands = tuple(stretch(graph, o, common) if nodes[o].shape else o for o in operands)
    return operands, common


def combine(first: Shape, second: Shape, place: int) -> Shape:
    """The common shape of two operands, of which the second has this place."""
    if is_lanes(first) or is_lanes(second):
        raise NeedsUnrolling
    try:
        return np.broadcast_shapes(first, second)
    except ValueError:
        matrix = len(first) + len(second) > 2
        raise Fault(
            f"This combines {describe(first)} with {describe(second)}, element by element. "
            + ("For a matrix product write @." if matrix else "Their lengths must be equal."),
            operand=place,
        ) from None


def stretch(graph: Graph, number: int, shape: Shape) -> int:
    """Repeat a value until it has this shape."""
    own = graph.shape(number)
    if own == shape:
        return number
    graph.budget.spend(math.prod(shape))
    indices = np.broadcast_to(np.arange(math.prod(own)).reshape(own), shape)
    return gather(graph, number, pack(indices.ravel()), shape)


def gather(graph: Graph, source: int, positions: Positions, shape: Shape) -> int:
    """The elements of the source at these flat positions, which are within range."""
    node = graph.nodes[source]
    if not shape:
        return element(graph, source, int(unpack(positions)[0]))
    if shape == node.shape and positions == range(node.length):
        return source
    if node.op is Op.GATHER:
        graph.budget.spend(node.length)
        source, positions = node.operands[0], pack(unpack(node.arg)[selector(positions)])
    return graph.add(Op.GATHER, (source,), positions, shape)


def block(graph: Graph, start: int, shape: Shape) -> int:
    """The variables from this index on, as one number, vector or matrix."""
    return gather(graph, UNKNOWNS, range(start, start + math.prod(shape)), shape)


def element(graph: Graph, source: int, position: int) -> int:
    if source == UNKNOWNS:
        return graph.variable(position)
    node = graph.nodes[source]
    if not node.shape:
        return source
    if node.op is Op.GATHER:
        positions = node.arg if isinstance(node.arg, range) else unpack(node.arg)
        return element(graph, node.operands[0], int(positions[position]))
    return graph.add(Op.GATHER, (source,), range(position, position + 1), ())
