"""Operations on a symmetric matrix that is dense, sparse or implicit, and on its vectors."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.blas import dasum, idamax

from solver.linalg.implicit import ImplicitMatrix, Jacobian, implicit
from solver.objective import Array, Hessian, Mask, Sparse

ALWAYS_DENSE = 200  # up to this order LAPACK beats a sparse factorization on any pattern
DENSE_FILL = 0.1
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def finite(matrix: Hessian) -> Hessian:
    """The matrix in the storage that suits it, with zero for each entry that is not finite."""
    if isinstance(matrix, ImplicitMatrix):
        return matrix  # it is made of parts that went through `finite_entries`
    if not isinstance(matrix, np.ndarray):
        order = matrix.shape[0]
        if order > ALWAYS_DENSE and matrix.nnz < DENSE_FILL * order * order:
            if np.isfinite(matrix.data).all():
                return matrix
            return with_entries(matrix, _zero_unless_finite(matrix.data))
        matrix = matrix.toarray()
    return matrix if math.isfinite(dasum(matrix.ravel("K"))) else _zero_unless_finite(matrix)


def finite_entries(array: Jacobian) -> Jacobian:
    """A dense or sparse array of any shape, with zero for each entry that is not finite."""
    if isinstance(array, np.ndarray):
        return array if np.isfinite(array).all() else _zero_unless_finite(array)
    if not np.isfinite(array.data).all():
        array = array.copy()
        array.data = _zero_unless_finite(array.data)
    return array


def _zero_unless_finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def dense(matrix: Hessian) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def times(matrix: Hessian, vectors: Array) -> Array:
    return np.asarray(matrix @ vectors)


def magnitudes_times(matrix: Hessian, vector: Array) -> Array:
    """|H| v, which bounds H w for every w that is no larger than v."""
    if isinstance(matrix, ImplicitMatrix):
        return times(matrix.magnitudes, vector)
    return times(np.abs(matrix) if isinstance(matrix, np.ndarray) else abs(matrix), vector)


def restricted(matrix: Hessian, kept: Mask) -> Hessian:
    """The rows and columns of the variables in `kept`."""
    index = kept.nonzero()[0]
    if index.size == kept.size:
        return matrix
    if isinstance(matrix, np.ndarray):
        return matrix.take(index, 0).take(index, 1)
    if isinstance(matrix, ImplicitMatrix):
        products = [term.changed(partial(_columns, index)) for term in matrix.products]
        explicit = sparse.csc_array(matrix.explicit[:, index][index])
        whole = implicit(explicit, products, [diagonal[index] for diagonal in matrix.diagonals])
        return dense(whole) if index.size <= ALWAYS_DENSE else whole
    block = sparse.csc_array(matrix[:, index][index])
    return block.toarray() if index.size <= ALWAYS_DENSE else block


def _columns(index: NDArray[np.intp], part: Jacobian) -> Jacobian:
    return part.take(index, 1) if isinstance(part, np.ndarray) else part[:, index]


def shifted(matrix: Hessian, diagonal: Array) -> Hessian:
    """A copy with `diagonal` added."""
    if isinstance(matrix, np.ndarray):
        result = matrix.copy()
        result.ravel()[:: diagonal.size + 1] += diagonal
        return result
    if isinstance(matrix, ImplicitMatrix):
        explicit = sparse.csc_array(shifted(matrix.explicit, diagonal))
        return implicit(explicit, matrix.products, matrix.diagonals)
    on_diagonal = np.flatnonzero(matrix.indices == columns_of_entries(matrix))
    if on_diagonal.size != diagonal.size:
        return sparse.csc_array(matrix + sparse.diags_array(diagonal, format="csc"))
    entries = matrix.data.copy()
    entries[on_diagonal] += diagonal
    return with_entries(matrix, entries)


def columns_of_entries(matrix: Sparse) -> NDArray[np.int64]:
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def with_entries(matrix: Sparse, entries: Array) -> Sparse:
    return sparse.csc_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


def decoupled(matrix: Hessian, apart: Mask) -> Hessian:
    """A copy with the rows and columns of the identity for the variables in `apart`."""
    kept = np.where(apart, 0.0, 1.0)
    if isinstance(matrix, np.ndarray):
        return shifted(kept[:, None] * matrix * kept, 1 - kept)
    mask = sparse.diags_array(kept, format="csc")
    if isinstance(matrix, ImplicitMatrix):
        products = [term.changed(lambda part: part @ mask) for term in matrix.products]
        return implicit(sparse.csc_array(decoupled(matrix.explicit, apart)), products)
    return shifted(sparse.csc_array(mask @ matrix @ mask), 1 - kept)


def max_norm(vector: Array) -> float:
    """The largest magnitude in a vector that is not empty."""
    return abs(float(vector[idamax(vector)]))


def aperiodic_signs(count: int) -> Array:
    """A fixed vector of ±1 with no period, which no symmetry of a problem is likely to share."""
    signs: Array = np.copysign(1.0, np.cos(GOLDEN_ANGLE * np.arange(count)))
    return signs


def expanded(values: Array, kept: Mask) -> Array:
    """A vector over all variables that is `values` on those in `kept`, and zero elsewhere."""
    if values.size == kept.size:
        return values
    result = np.zeros(kept.size)
    result[kept] = values
    return result
