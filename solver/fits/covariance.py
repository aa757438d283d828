"""(JᵀJ)⁻¹ from the singular values of J. Forming JᵀJ would square its condition number."""

import numpy as np

from solver.objective import Array

# Columns of unit length that are dependent in exact arithmetic are this near to it in floats.
RANK_TOLERANCE = 1e-13
# The share of a parameter in a null direction that is more than rounding.
NULL_TOLERANCE = 1e-7


def inverse_gram(jacobian: Array) -> tuple[Array, int]:
    """(JᵀJ)⁻¹ and the rank of J. A parameter that J does not determine has NaN throughout.

    The others keep their true variances, for those are the same in every generalized inverse.
    """
    rows, size = jacobian.shape
    if size == 0:
        return np.empty((0, 0)), 0
    # Scaled columns make the rank independent of the parameters' units.
    scales = abs(jacobian).max(axis=0)
    scales[scales == 0] = 1
    scaled = jacobian / scales
    lengths = np.maximum(np.linalg.norm(scaled, axis=0), 1)
    _, singular, directions = np.linalg.svd(scaled / lengths, full_matrices=rows < size)
    rank = int(np.count_nonzero(singular > RANK_TOLERANCE * singular[0]))
    root = directions[:rank] / singular[:rank, None] / (scales * lengths)
    inverse: Array = root.T @ root
    # Rounding turns the null space by about ε times the condition number.
    noise = np.finfo(float).eps * singular[0] / singular[rank - 1] if rank else 0
    unknown = np.linalg.norm(directions[rank:], axis=0) > max(NULL_TOLERANCE, 10 * noise)
    inverse[unknown] = inverse[:, unknown] = np.nan
    return inverse, rank
