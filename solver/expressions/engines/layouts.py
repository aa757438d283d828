"""Where a Hessian's elements are stored: in a dense array, or in a sparse one of fixed pattern.

A Hessian is added up as a flat `half`, and is then `half` plus its transpose. That way each pair
of variables is visited once, and the result is exactly symmetric.
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from solver.expressions.engines.jacobians import Matrix, densified, scale_rows, settled
from solver.expressions.graph.nodes import Indices
from solver.objective import Array, Hessian


class DenseLayout:
    def __init__(self, size: int) -> None:
        self._size = size
        self.length = size * size

    def zeros(self) -> Array:
        return np.zeros(self.length)

    def places(self, rows: Indices, columns: Indices) -> Indices:
        return rows * self._size + columns

    def add_product(self, half: Array, left: Matrix, weights: Array, right: Matrix) -> None:
        """half += leftᵀ diag(weights) right"""
        if left is right:
            product = _gram(settled(left), weights)
        else:
            product = left.T @ scale_rows(weights, right)
        half += densified(product).ravel()

    def matrix(self, values: Array) -> Array:
        return values.reshape(self._size, self._size)

    def plus_transpose(self, half: Array) -> Hessian:
        matrix = self.matrix(half)
        return matrix + matrix.T


class SparseLayout:
    """Holds these elements, their mirror images and the whole diagonal."""

    def __init__(self, size: int, rows: Indices, columns: Indices) -> None:
        self._size = size
        given = sparse.csc_array((np.ones(len(rows), bool), (rows, columns)), shape=(size, size))
        pattern = sparse.csc_array(given + given.T + sparse.eye_array(size, dtype=bool))
        pattern.sort_indices()
        self._indices, self._pointers = pattern.indices, pattern.indptr
        self.length = len(self._indices)
        self._keys = np.repeat(np.arange(size) * size, np.diff(self._pointers)) + self._indices
        # Transposing a symmetric pattern moves each element's place to its mirror image.
        numbered = sparse.csr_array((np.arange(self.length), self._indices, self._pointers))
        self._mirrors = numbered.tocsc().data

    def zeros(self) -> Array:
        return np.zeros(self.length)

    def places(self, rows: Indices, columns: Indices) -> Indices:
        return self._keys.searchsorted(columns.astype(np.intp) * self._size + rows)

    def add_product(self, half: Array, left: Matrix, weights: Array, right: Matrix) -> None:
        """half += leftᵀ diag(weights) right, within the pattern"""
        product = sparse_product(left, weights, right)
        rows, columns = product.coords
        places = np.minimum(self.places(rows, columns), self.length - 1)
        inside = self._keys[places] == columns.astype(np.intp) * self._size + rows
        half[places[inside]] += product.data[inside]

    def matrix(self, values: Array) -> Hessian:
        shape = self._size, self._size
        return sparse.csc_array((values, self._indices, self._pointers), shape=shape)

    def plus_transpose(self, half: Array) -> Hessian:
        return self.matrix(half + half[self._mirrors])


def _gram(matrix: Matrix, weights: Array) -> Matrix:
    """matrixᵀ diag(weights) matrix. NumPy does half the work for a product of the form BᵀB."""
    lightest = weights.min()
    if lightest == weights.max():
        return lightest * (matrix.T @ matrix)
    if lightest >= 0:
        scaled = scale_rows(np.sqrt(weights), matrix)
        return scaled.T @ scaled
    return matrix.T @ scale_rows(weights, matrix)


def sparse_product(left: Matrix, weights: Array, right: Matrix) -> Matrix:
    """leftᵀ diag(weights) right, as coordinates and values."""
    return (sparse.csr_array(left).T @ scale_rows(weights, sparse.csr_array(right))).tocoo()


Layout: TypeAlias = DenseLayout | SparseLayout
