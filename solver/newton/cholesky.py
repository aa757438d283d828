"""Factors of a positive definite matrix: LAPACK's for a dense one, QDLDL's for a sparse one."""

from typing import Any, Protocol

import numpy as np
import qdldl
from scipy.linalg.lapack import dpotrf, dpotrs

from solver.newton import matrices
from solver.objective import Array, Hessian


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


class SparseFactor:
    def __init__(self, matrix: Hessian) -> None:
        self._matrix = matrix
        self._solver: Any = qdldl.Solver(matrix)
        _, pivots, order = self._solver.factors()
        self._pivots = np.empty(pivots.size)
        self._pivots[order] = pivots

    def pivots(self) -> Array:
        return self._pivots

    def solve(self, b: Array) -> Array:
        solution: Array = self._solver.solve(b)
        return solution

    def root_times(self, v: Array) -> Array:
        strict_lower, pivots, order = self._solver.factors()
        scaled, product = np.sqrt(pivots) * v, np.empty(v.size)
        product[order] = scaled + strict_lower @ scaled
        return product

    def natural_root(self) -> Array:
        root: Array = dpotrf(matrices.dense(self._matrix), 1)[0]
        return root


def cholesky(matrix: Hessian) -> Factor | None:
    """The factors, or None if the matrix is not positive definite."""
    if isinstance(matrix, np.ndarray):
        root, failed_column = dpotrf(matrix, 1)
        return None if failed_column else DenseFactor(root)
    if matrix.diagonal().min() <= 0:
        return None
    try:
        factor = SparseFactor(matrix)
    except RuntimeError:  # QDLDL met a pivot of exactly zero
        return None
    return factor if factor.pivots().min() > 0 else None


def condition(factor: Factor) -> float:
    """The manual's estimate: the largest pivot over the smallest, and 0 if there is none."""
    pivots = factor.pivots()
    return float(pivots[pivots.argmax()] / pivots[pivots.argmin()]) if pivots.size else 0.0
