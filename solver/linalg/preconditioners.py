"""The inverse of a positive definite matrix that is near an implicit one.

It only hastens conjugate gradients, which judge the matrix itself. So it leaves out whatever is
not plainly positive.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse.linalg import splu

from solver.linalg.implicit import ImplicitMatrix, Product, RunningTotals
from solver.objective import Array, Sparse

Inverse: TypeAlias = Callable[[Array], Array]

FLOOR = 1e-9  # of the diagonal, so that rounding leaves Woodbury's formula positive
BLOCK = 2048  # columns at a time, which then stay in the processor's cache
LEAST_WEIGHT = 1e-12  # of the largest


def preconditioner(matrix: ImplicitMatrix, invert: Callable[[Sparse], Inverse | None]) -> Inverse:
    """`invert` factors a sparse matrix, if that is positive definite."""
    whole, rest = matrix.diagonal(), matrix.explicit.diagonal()
    low_rank, totals = None, []
    for term, diagonal in zip(matrix.products, matrix.diagonals, strict=True):
        is_square = term.left is term.right and term.weights.max() > 0
        if is_square and isinstance(term.left, np.ndarray) and low_rank is None:
            low_rank = term
        elif is_square and isinstance(term.left, RunningTotals):
            totals.append(term)
        elif term.left is term.right:
            rest = rest + np.maximum(diagonal, 0)
    rest = np.maximum(abs(rest), FLOOR * whole) if low_rank else abs(rest)
    inverse: Inverse | None = None
    is_coupled = matrix.explicit.nnz > rest.size
    if totals or (is_coupled and not matrix.is_local):
        change = np.maximum(rest, FLOOR**2 * whole) - matrix.explicit.diagonal()
        base = sparse.csc_array(matrix.explicit + sparse.diags_array(change))
        inverse = invert(base)
        if totals:
            positive = base if inverse else sparse.diags_array(base.diagonal(), format="csc")
            inverse = _with_totals(positive, totals)
    if inverse is not None:
        if low_rank is None:
            return inverse
        inner = np.array([low_rank.left @ inverse(row) for row in low_rank.left])
        return _with_low_rank(inverse, low_rank, inner)
    if low_rank is None:
        return partial(np.multiply, 1 / whole)
    return _with_low_rank(partial(np.multiply, 1 / rest), low_rank, gram(low_rank.left, 1 / rest))


def gram(rows: Array, weights: Array) -> Array:
    """rows diag(weights) rowsᵀ, with no copy of the whole."""
    roots, total = np.sqrt(weights), np.zeros((len(rows), len(rows)))
    for start in range(0, roots.size, BLOCK):
        scaled = rows[:, start : start + BLOCK] * roots[start : start + BLOCK]
        total += scaled @ scaled.T
    return total


def _with_low_rank(inverse: Inverse, term: Product, inner: Array) -> Inverse:
    """Of B + 2 UᵀWU, by the formula of Sherman, Morrison and Woodbury. `inner` is U B⁻¹ Uᵀ."""
    rows, roots = term.left, np.sqrt(2 * np.maximum(term.weights, 0))
    root, failed_column = dpotrf(np.eye(roots.size) + roots[:, None] * inner * roots, lower=1)
    if failed_column:
        return inverse

    def corrected(b: Array) -> Array:
        shares = dpotrs(root, roots * (rows @ inverse(b)), lower=1)[0]
        return inverse(b - (roots * shares) @ rows)

    return corrected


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
