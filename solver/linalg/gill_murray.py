"""The modified factorization L D Lᵀ = H + E of Gill and Murray (Math. Programming 7, 1974).

E is diagonal and not negative, and is chosen column by column so that the elements of L √D stay
below a bound β. There is no pivoting, because the manual reports the factors in the order of the
variables. One departure: the least pivot is relative to H, with no absolute floor, so that a
positive definite H of any scale is left alone.
"""

import math

import numpy as np

from solver.linalg import EPSILON
from solver.linalg.cholesky import DenseFactor, Factor, dense_cholesky
from solver.objective import Array

LEAST_PIVOT = 1e-12  # of its diagonal element: well above the rounding in a singular matrix


def gill_murray(hessian: Array) -> tuple[Factor, bool]:
    """Return the factors of H + E, and whether E is zero."""
    plain = dense_cholesky(hessian)
    if (
        plain is not None
        and (plain.pivots() > 8 * len(hessian) * EPSILON * hessian.diagonal()).all()
    ):
        return plain, True
    return DenseFactor(_modified_root(hessian)), False


def _modified_root(hessian: Array) -> Array:
    order = len(hessian)
    diagonal = abs(hessian.diagonal())
    off_diagonal = float(abs(np.tril(hessian, -1)).max())
    largest = max(float(diagonal.max()), off_diagonal) or 1.0
    beta_squared = max(
        float(diagonal.max()),
        off_diagonal / math.sqrt(max(order * order - 1, 1)),
        EPSILON * largest,
    )
    least_pivots = LEAST_PIVOT * np.where(diagonal > 0, diagonal, largest)
    root = np.zeros((order, order), order="F")
    for j in range(order):
        column = hessian[j:, j] - root[j:, :j] @ root[j, :j]
        theta = abs(column[1:]).max(initial=0.0)
        column[0] = max(abs(column[0]), theta / beta_squared * theta, least_pivots[j], 1e-300)
        root[j:, j] = column / math.sqrt(column[0])
    return root
