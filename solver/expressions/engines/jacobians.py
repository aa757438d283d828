"""Jacobians as dense or sparse matrices, whichever suits their pattern."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from solver.expressions.graph.nodes import Indices, Node, unpack
from solver.objective import Array

# An `Array` or a `csr_array`. They share the operators used here, but not in their type stubs.
Matrix: TypeAlias = Any

DENSE_SHARE = 0.125  # from this share of nonzeros on, BLAS is quicker than a sparse product


def densified(matrix: Matrix) -> Array:
    dense: Array = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return dense


def settled(matrix: Matrix) -> Matrix:
    """The matrix, made dense if it is full enough."""
    if isinstance(matrix, np.ndarray):
        return matrix
    rows, columns = matrix.shape
    return matrix.toarray() if matrix.nnz >= DENSE_SHARE * rows * columns else matrix.tocsr()


def picking(columns: Indices, width: int, values: Array | None = None) -> Matrix:
    """The sparse matrix with one element a row, in these columns."""
    count = len(columns)
    values = np.ones(count) if values is None else values
    return sparse.csr_array((values, columns, np.arange(count + 1)), shape=(count, width))


def with_pattern(entries: Array, product: Node, width: int) -> Matrix:
    """The matrix of a sparse product."""
    rows, columns = map(unpack, product.arg)
    return sparse.csr_array((entries, (rows, columns)), shape=(product.length, width))


def running_totals(matrix: Matrix, run: int) -> Matrix:
    """Each row added to the later ones of its run. Sparse rows are added by doubling the reach."""
    (count, width), totals, reach = matrix.shape, matrix, 1
    while not isinstance(totals, np.ndarray) and totals.nnz < DENSE_SHARE * count * width:
        if reach >= run:
            return totals
        rows = np.arange(count)
        earlier = picking(
            np.maximum(rows - reach, 0), count, np.where(rows % run < reach, 0.0, 1.0)
        )
        totals = totals + earlier @ totals
        reach *= 2
    return densified(matrix).reshape(-1, run, width).cumsum(axis=1).reshape(count, width)


def scale_rows(factors: Array, matrix: Matrix) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return factors[:, None] * matrix
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def stack_rows(matrices: Sequence[Matrix]) -> Matrix:
    if len(matrices) == 1:
        return matrices[0]
    if all(isinstance(matrix, np.ndarray) for matrix in matrices):
        return np.vstack(matrices)
    return sparse.vstack([sparse.csr_array(matrix) for matrix in matrices], format="csr")
