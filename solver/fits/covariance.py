"""The inverse of an information matrix, which may be singular, and the variances that follow."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import norm
from scipy.linalg import lapack, solve_triangular

from solver.expressions.engines.jacobians import Matrix, densified
from solver.linalg import LARGEST_DENSE_ORDER
from solver.linalg.least_squares import Decomposition
from solver.objective import Array, Mask

SINGULAR_PIVOT = 1e-12  # of a matrix with a unit diagonal
_NULL_SHARE = 1e-6  # of a gradient, in a direction that the data leave open, beyond rounding
_MOST_DENSE_ELEMENTS = 2_000_000


@dataclass(frozen=True)
class Covariance:
    """RᵀR for R = `root` is a generalized inverse over the `free` parameters.

    What the data determine has its true variance, for that is the same in every such inverse. So
    b*c has one in `a + b*c*x`, though b and c have none. Other parameters are exact, or `unknown`.
    """

    free: Mask
    unknown: Mask
    root: Array
    lengths: Array  # by which the free parameters are scaled
    null: Array  # orthonormal rows: the scaled directions that the data leave open
    undetermined: Mask  # of the free parameters
    null_share: float = _NULL_SHARE

    @classmethod
    def of_jacobian(cls, jacobian: Matrix, held: Mask, at_any_size: bool = False) -> "Covariance":
        """(JᵀJ)⁻¹, from the singular values of J: to form JᵀJ squares the condition number."""
        free, unknown = _sort_out(jacobian, held, at_any_size)
        columns = jacobian[:, free]
        if not isinstance(columns, np.ndarray) and math.prod(columns.shape) > _MOST_DENSE_ELEMENTS:
            return cls._factored(free, unknown, densified(columns.T @ columns), SINGULAR_PIVOT)
        factors = Decomposition(densified(columns))
        root, lengths = factors.inverse_root, factors.lengths
        null = np.empty((0, len(lengths)))
        if factors.rank < len(lengths):
            null = np.linalg.qr((root * lengths).T, "complete")[0].T[factors.rank :]
        return cls(free, unknown, root, lengths, null, factors.undetermined)

    @classmethod
    def of_information(cls, matrix: Matrix, held: Mask, singular_pivot: float) -> "Covariance":
        free, unknown = _sort_out(matrix.diagonal()[None], held)
        return cls._factored(free, unknown, densified(matrix[:, free][free]), singular_pivot)

    @classmethod
    def _factored(cls, free: Mask, unknown: Mask, matrix: Array, pivot: float) -> "Covariance":
        """By Cholesky's method with pivoting, which stops where no curvature is left."""
        size, diagonal = len(matrix), matrix.diagonal()
        lengths = np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scaled = np.nan_to_num(matrix / lengths / lengths[:, None])
        root, null = np.empty((0, size)), np.eye(size)
        if (diagonal > 0).any():
            factor, order, rank, _ = lapack.dpstrf(scaled, tol=pivot)
            inverse = solve_triangular(factor[:rank, :rank], np.eye(rank))
            root, null = np.zeros((rank, size)), np.zeros((size, size - rank))
            root[:, order[:rank] - 1] = inverse.T
            null[order - 1] = np.vstack([-inverse @ factor[:rank, rank:], np.eye(size - rank)])
            null = np.linalg.qr(null)[0].T
        share = max(_NULL_SHARE, math.sqrt(pivot))
        return cls(free, unknown, root / lengths, lengths, null, norm(null, axis=0) > share, share)

    @property
    def rank(self) -> int:
        return len(self.root)

    @cached_property
    def known(self) -> Mask:
        known = self.free.copy()
        known[known] = ~self.undetermined
        return known

    def diagonal(self) -> Array:
        """NaN for a parameter that is held or not determined, as in `matrix`."""
        variances = np.full(len(self.free), np.nan)
        variances[self.known] = np.einsum("ij,ij->j", self.root, self.root)[~self.undetermined]
        return variances

    def matrix(self) -> Array:
        if self.known.all():
            return self.root.T @ self.root
        known, root = np.flatnonzero(self.known), self.root[:, ~self.undetermined]
        matrix = np.full((len(self.free),) * 2, np.nan)
        matrix[known[:, None], known] = root.T @ root
        return matrix

    def regression_on(self, index: int) -> Array:
        """How far each parameter follows a unit change in this one, near the minimum."""
        slopes = np.zeros(len(self.free))
        if self.known[index]:
            slopes[self.free] = self.root[:, np.count_nonzero(self.free[:index])] @ self.root
            slopes /= slopes[index]
        return slopes

    def of_functions(self, gradients: Matrix) -> Array:
        """The variance of the function that each row is the gradient of, by the delta method."""
        variances = np.empty(gradients.shape[0])
        step = max(1, _MOST_DENSE_ELEMENTS // len(self.free))
        for first in range(0, len(variances), step):
            rows = gradients[first : first + step]
            free = rows[:, self.free]
            is_open = abs(rows[:, self.unknown]).sum(axis=1) != 0
            if len(self.null):
                scaled = densified(free) / self.lengths
                is_open |= norm(scaled @ self.null.T, axis=1) > self.null_share * norm(
                    scaled, axis=1
                )
            squares = np.square(free @ self.root.T).sum(axis=1)
            variances[first : first + step] = np.where(is_open, np.nan, squares)
        return variances


def _sort_out(columns: Matrix, held: Mask, at_any_size: bool = False) -> tuple[Mask, Mask]:
    """The free parameters, and those whose column is not finite or that are too many."""
    free = ~held & np.isfinite(abs(columns).sum(axis=0))
    if np.count_nonzero(free) > LARGEST_DENSE_ORDER and not at_any_size:
        free[:] = False
    return free, ~held & ~free
