"""Factors of a positive definite matrix: LAPACK's if it is dense or banded, else QDLDL's.

Where they would be costly, conjugate gradients get the first try.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dpotrs

from solver.linalg import LARGEST_DENSE_ORDER, matrices
from solver.linalg.conjugate_gradients import MOST_STEPS, IterativeFactor, Outcome
from solver.linalg.fill import factorization_work
from solver.linalg.implicit import ImplicitMatrix
from solver.linalg.preconditioners import Inverse, preconditioner
from solver.objective import Array, Hessian, Sparse

WIDEST_BAND = 24
# LAPACK takes half of QDLDL's time on a plane mesh that is this wide, but much more memory.
WIDEST_MESH, MESH_ORDERS = 128, range(2000, 40_000)
ALWAYS_FACTORED = 2000  # the order of a dense matrix
CHEAP_WORK, MOST_WORK = 1e8, 1e11  # multiplications in a sparse factorization
DENSE_SPEED = 15  # how many multiplications LAPACK does in the time of one that is foreseen
# These hold a trial of conjugate gradients to a small share of the cost of the factors.
ROWS_A_STEP, WORK_AN_ENTRY = 300, 100
FULL_SHARE = 0.25  # of a dense factorization's multiplications
STEPS_BEFORE_FORMING = 300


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
        solution: Array = dpotrs(self._root, b, lower=1)[0] if b.size else b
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
        root: Array = dpotrf(self._matrix.toarray(), lower=1)[0]
        return root


def cholesky(matrix: Hessian) -> Factor | None:
    """The factors, or None if the matrix is not positive definite.

    It is also None for a matrix that is too costly to factor and too ill-conditioned to iterate on.
    """
    order = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        if order <= ALWAYS_FACTORED:
            return dense_cholesky(matrix)
        return _iterating_first(matrix, order // ROWS_A_STEP, partial(dense_cholesky, matrix))
    if matrix.diagonal().min() <= 0:
        return None
    if isinstance(matrix, ImplicitMatrix):
        return _implicit(matrix)
    columns = matrices.columns_of_entries(matrix)
    depths = matrix.indices - columns
    if depths.max() <= (WIDEST_MESH if order in MESH_ORDERS else WIDEST_BAND):
        band, below = np.zeros((depths.max() + 1, order), order="F"), depths >= 0
        band[depths[below], columns[below]] = matrix.data[below]
        band, failed_column = dpbtrf(band, lower=1, overwrite_ab=1)
        return None if failed_column else BandFactor(band)
    return _general_sparse(matrix)


def dense_cholesky(matrix: Array) -> Factor | None:
    root, failed_column = dpotrf(matrix.T, lower=1)  # the transpose is laid out as LAPACK wants it
    return None if failed_column else DenseFactor(root)


def unproven_factor(matrix: Hessian) -> IterativeFactor | None:
    """For a guess, which need not know whether more than the diagonal is positive."""
    if not matrix.diagonal().min() > 0:
        return None
    if isinstance(matrix, ImplicitMatrix):
        return IterativeFactor(matrix, preconditioner(matrix, _inverse))
    return IterativeFactor(matrix)


def _inverse(matrix: Sparse) -> Inverse | None:
    factor = cholesky(matrix)
    return None if factor is None or isinstance(factor, IterativeFactor) else factor.solve


def _implicit(matrix: Any) -> Factor | None:
    """It is formed after all if conjugate gradients are slow and there is room for it."""

    def formed() -> Factor | None:
        is_small = matrix.shape[0] <= LARGEST_DENSE_ORDER and not matrix.is_local
        return cholesky(matrices.finite(matrix.toarray() if is_small else matrix.tocsc()))

    inverse = preconditioner(matrix, _inverse)
    if min(matrix.shape[0] ** 2, matrix.entries()) <= LARGEST_DENSE_ORDER**2:
        return _iterating_first(matrix, STEPS_BEFORE_FORMING, formed, inverse)
    return _iterating_first(matrix, MOST_STEPS, lambda: None, inverse)


def _general_sparse(matrix: Sparse) -> Factor | None:
    """The work foreseen for a plane mesh is about order², of which QDLDL needs a small part."""
    order = matrix.shape[0]
    cheap = max(CHEAP_WORK, order * order)
    if order**3 / 3 <= cheap or (work := factorization_work(matrix, cheap)) <= cheap:
        return _by_qdldl(matrix)
    if work > max(MOST_WORK, 10 * cheap):
        return _iterating_first(matrix, MOST_STEPS, lambda: None)
    factorize, dense_work = _by_qdldl, order**3 / 3 / DENSE_SPEED
    is_nearly_full = work > FULL_SHARE * order**3 / 3  # so sparse factors would save no memory
    if is_nearly_full or (order <= LARGEST_DENSE_ORDER and dense_work < work):
        factorize, work = _as_dense, dense_work
    steps = min(int(work / (WORK_AN_ENTRY * matrix.nnz)), MOST_STEPS)
    return _iterating_first(matrix, steps, partial(factorize, matrix))


def _as_dense(matrix: Sparse) -> Factor | None:
    return dense_cholesky(matrix.toarray(order="C"))


def _by_qdldl(matrix: Sparse) -> Factor | None:
    try:
        factor = SparseFactor(matrix)
    except RuntimeError:  # QDLDL met a pivot of exactly zero
        return None
    return factor if factor.pivots().min() > 0 else None


def _iterating_first(
    matrix: Hessian,
    steps: int,
    otherwise: Callable[[], Factor | None],
    inverse: Inverse | None = None,
) -> Factor | None:
    if matrix.diagonal().min() <= 0:
        return None
    factor = IterativeFactor(matrix, inverse)
    outcome = factor.try_random_system(steps)
    if outcome is Outcome.TOO_SLOW:
        del factor  # frees its copy of the matrix
        return otherwise()
    return factor if outcome is Outcome.SOLVED else None


def condition(factor: Factor) -> float:
    """The manual's estimate: the largest pivot over the smallest, and 0 if there is none."""
    pivots = factor.pivots()
    return float(pivots[pivots.argmax()] / pivots[pivots.argmin()]) if pivots.size else 0.0
