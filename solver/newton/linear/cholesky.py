"""Factors of a positive definite matrix: LAPACK's if it is dense or banded, else QDLDL's."""

from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dpotrs

from solver.newton.linear import matrices
from solver.objective import Array, Hessian, Sparse

WIDEST_BAND = 24


class Factor(Protocol):
    """A = L D Lᵀ, perhaps after a reordering."""

    def pivots(self) -> Array:
        """The diagonal of D, each element in the place of its variable."""

    def solve(self, b: Array) -> Array: ...

    def root_times(self, v: Array) -> Array:
        """L √D v."""

    def natural_root(self) -> Array:
        """The dense L √D with no reordering."""


class DenseFactor:
    __slots__ = ("_root",)

    def __init__(self, root: Array) -> None:
        self._root = root

    def pivots(self) -> Array:
        diagonal = self._root.diagonal()
        return diagonal * diagonal

    def solve(self, b: Array) -> Array:
        solution: Array = dpotrs(self._root, b, 1)[0] if b.size else b
        return solution

    def root_times(self, v: Array) -> Array:
        return self._root @ v

    def natural_root(self) -> Array:
        return self._root


class BandFactor:
    """Row k of `band` holds the k-th diagonal below the main one of L √D."""

    def __init__(self, band: Array) -> None:
        self._band = band

    def pivots(self) -> Array:
        diagonal: Array = self._band[0]
        return diagonal * diagonal

    def solve(self, b: Array) -> Array:
        solution: Array = dpbtrs(self._band, b, lower=1)[0]
        return solution

    def root_times(self, v: Array) -> Array:
        return np.asarray(self._root() @ v)

    def natural_root(self) -> Array:
        return self._root().toarray()

    def _root(self) -> "sparse.dia_array[np.float64]":
        width, order = self._band.shape
        return sparse.dia_array((self._band, -np.arange(width)), shape=(order, order))


class SparseFactor:
    def __init__(self, matrix: Sparse) -> None:
        self._matrix = matrix.copy()
        self._solver: Any = qdldl.Solver(matrix)
        self._strict_lower, self._ordered_pivots, self._order = self._solver.factors()

    def pivots(self) -> Array:
        pivots = np.empty(self._order.size)
        pivots[self._order] = self._ordered_pivots
        return pivots

    def solve(self, b: Array) -> Array:
        solution: Array = self._solver.solve(b)
        return solution

    def root_times(self, v: Array) -> Array:
        scaled, product = np.sqrt(self._ordered_pivots) * v, np.empty(v.size)
        product[self._order] = scaled + self._strict_lower @ scaled
        return product

    def natural_root(self) -> Array:
        root: Array = dpotrf(self._matrix.toarray(), 1)[0]
        return root


def cholesky(matrix: Hessian) -> Factor | None:
    """The factors, or None if the matrix is not positive definite."""
    if isinstance(matrix, np.ndarray):
        root, failed_column = dpotrf(matrix, 1)
        return None if failed_column else DenseFactor(root)
    if matrix.diagonal().min() <= 0:
        return None
    columns = matrices.columns_of_entries(matrix)
    depths = matrix.indices - columns
    if depths.max() <= WIDEST_BAND:
        band, below = np.zeros((depths.max() + 1, matrix.shape[0]), order="F"), depths >= 0
        band[depths[below], columns[below]] = matrix.data[below]
        band, failed_column = dpbtrf(band, lower=1, overwrite_ab=1)
        return None if failed_column else BandFactor(band)
    try:
        factor = SparseFactor(matrix)
    except RuntimeError:  # QDLDL met a pivot of exactly zero
        return None
    return factor if factor.pivots().min() > 0 else None


def condition(factor: Factor) -> float:
    """The manual's estimate: the largest pivot over the smallest, and 0 if there is none."""
    pivots = factor.pivots()
    return float(pivots[pivots.argmax()] / pivots[pivots.argmin()]) if pivots.size else 0.0
