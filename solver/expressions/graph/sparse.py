"""Sparse matrices in the graph.

Such a matrix is a node that scatters a vector of entries into their places. Operations that know of
this work on the entries and make another such node. Any other operation takes the node as it is,
and so writes the matrix out in full, which `Graph.write_out` charges to the budget.
"""

import math

import numpy as np

from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import Indices, Shape, pack
from solver.expressions.graph.shapes import stretch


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
