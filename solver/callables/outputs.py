"""What a user's function returns, checked and copied."""

from typing import Any

import numpy as np
from scipy import sparse

from solver.errors import InputError
from solver.objective import Array, Sparse


def as_sparse(returned: Any, order: int) -> Sparse:
    if returned.shape != (order, order):
        raise InputError("hessian", f"must have shape {(order, order)}, not {returned.shape}")
    matrix: Sparse = sparse.csc_array(returned, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    return matrix


def as_shape(name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    """A float copy of what a user's function returned. Axes of length 1 do not matter."""
    values = np.asarray(returned)
    if values.dtype.kind not in "fiub":
        raise InputError(name, f"must return real numbers, not {returned!r:.60}")
    if values.shape != shape and values.squeeze().shape != tuple(n for n in shape if n != 1):
        wanted = f"an array of shape {shape}" if shape else "one number"
        raise InputError(name, f"must return {wanted}, not an array of shape {values.shape}")
    return values.astype(np.float64).reshape(shape)
