"""The inverse of a positive definite matrix that is near an implicit one.

It only hastens conjugate gradients, which judge the matrix itself. So it leaves out whatever is
not plainly positive.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse.linalg import splu

from solver.linalg.implicit import ImplicitMatrix, Product, RunningTotals
from solver.objective import Array, Sparse

Inverse: TypeAlias = Callable[[Array], Array]

FLOOR = 1e-9  # of the diagonal, so that rounding leaves Woodbury's formula positive
LEAST_WEIGHT = 1e-12  # of the largest


def preconditioner(matrix: ImplicitMatrix, invert: Callable[[Sparse], Inverse | None]) -> Inverse:
    """`invert` factors a sparse matrix, if that is positive definite."""
    whole, rest = matrix.diagonal(), matrix.explicit.diagonal()
    rows, totals = [], []
    for term, diagonal in zip(matrix.products, matrix.diagonals, strict=True):
        is_square = term.left is term.right and term.weights.max() > 0
        if is_square and isinstance(term.left, np.ndarray):
            rows.append(np.sqrt(2 * np.maximum(term.weights, 0))[:, None] * term.left)
        elif is_square and isinstance(term.left, RunningTotals):
            totals.append(term)
        elif term.left is term.right:
            rest = rest + np.maximum(diagonal, 0)
    rest = np.maximum(abs(rest), FLOOR * whole) if rows else abs(rest)
    inverse: Inverse | None = None
    is_coupled = matrix.explicit.nnz > rest.size
    if totals or (is_coupled and not matrix.is_local):
        change = np.maximum(rest, FLOOR**2 * whole) - matrix.explicit.diagonal()
        base = sparse.csc_array(matrix.explicit + sparse.diags_array(change))
        inverse = invert(base)
        if totals:
            positive = base if inverse else sparse.diags_array(base.diagonal(), format="csc")
            inverse = _with_totals(positive, totals)
    if inverse is None:
        scales = 1 / (rest if rows else whole)
        return _with_rows(lambda b: scales * b, rows)
    return _with_rows(inverse, rows)


def _with_rows(inverse: Inverse, blocks: list[Array]) -> Inverse:
    """Of B + UᵀU, by the formula of Sherman, Morrison and Woodbury."""
    if not blocks:
        return inverse
    rows = np.vstack(blocks)
    images = np.array([inverse(row) for row in rows])
    root, failed_column = dpotrf(np.eye(len(rows)) + images @ rows.T, lower=1)
    if failed_column:
        return inverse
    return lambda b: inverse(b) - dpotrs(root, images @ b, lower=1)[0] @ images


def _with_totals(base: Sparse, terms: list[Product]) -> Inverse | None:
    """Of B + Sᵀ Tᵀ W T S, where T adds up the steps S.

    The inverse of T is the difference D, so this is the Schur complement of a sparse matrix whose
    blocks are B, Sᵀ, S and -D W⁻¹ Dᵀ.
    """
    corners = []
    for totals, weights, _ in terms:
        count = weights.size
        within_run = np.arange(1, count) % totals.run != 0
        difference = sparse.eye_array(count) - sparse.diags_array(1.0 * within_run, offsets=-1)
        softness = 0.5 / np.maximum(weights, LEAST_WEIGHT * weights.max())
        corners.append(-difference @ sparse.diags_array(softness) @ difference.T)
    steps = sparse.vstack([term.left.steps for term in terms])
    whole = sparse.block_array([[base, steps.T], [steps, sparse.block_diag(corners)]])
    try:
        factors = splu(sparse.csc_array(whole), panel_size=1, relax=1)
    except RuntimeError:  # it is singular
        return None
    padding = np.zeros(steps.shape[0])
    return lambda b: np.asarray(factors.solve(np.append(b, padding))[: b.size], dtype=np.float64)
