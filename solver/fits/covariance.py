"""(JᵀJ)⁻¹ from the singular values of J. Forming JᵀJ would square its condition number."""

import numpy as np

from solver.linalg.least_squares import Decomposition
from solver.objective import Array


def inverse_gram(jacobian: Array) -> tuple[Array, int]:
    """(JᵀJ)⁻¹ and the rank of J. A parameter that J does not determine has NaN throughout.

    The others keep their true variances, for those are the same in every generalized inverse.
    """
    factors = Decomposition(jacobian)
    inverse: Array = factors.inverse_root.T @ factors.inverse_root
    unknown = factors.undetermined
    inverse[unknown] = inverse[:, unknown] = np.nan
    return inverse, factors.rank
