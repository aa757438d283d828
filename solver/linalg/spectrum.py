"""The directions of least curvature of a Hessian, in a metric that ignores the variables' units."""

import math
from dataclasses import dataclass

import numpy as np

from solver.linalg import matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.objective import Array, Hessian

FLAT = 1e-7  # a scaled eigenvalue below this is flat, and one below its negative is a saddle's
ZERO = 1e-12  # one below this may be mere rounding
LARGEST_DENSE = 600
MOST_VECTORS = 12
REFINEMENTS = 4


@dataclass(frozen=True, slots=True)
class Spectrum:
    """The lowest solutions of H v = λ M v, for a diagonal M."""

    least: float
    vectors: Array  # one a row, lowest first, orthonormal in M
    flat: Array  # those of them whose λ is below FLAT
    metric: Array
    factor: Factor  # of H plus enough of M to make it positive definite
    resolved: bool  # False if H needed a shift, yet no negative curvature was found to explain it

    def normal_step(self, gradient: Array, kept: Array) -> Array:
        """The Newton step that moves neither along the flat directions nor along `kept`."""
        along_flat = (self.flat @ gradient) @ self.flat
        step = self.factor.solve(self.metric * along_flat - gradient)
        weighted = self.metric * kept
        across: Array = step - kept * ((weighted @ step) / (weighted @ kept))
        return across


def spectrum(hessian: Hessian, sizes: Array) -> Spectrum:
    """`sizes` lets a variable of hardly any curvature count as flat, which H alone cannot say."""
    stiffest = float((matrices.magnitudes_times(hessian, sizes) * sizes).max())
    floor = 1e-4 * (stiffest if stiffest > 1e-280 else 1.0) / sizes / sizes
    metric = np.clip(abs(hessian.diagonal()) + floor, 1e-290, 1e300)
    scale = 1 / np.sqrt(metric)
    if sizes.size <= LARGEST_DENSE:
        shift, factor = _least_shift(hessian, metric, refinements=0)
        values, vectors = np.linalg.eigh(scale[:, None] * matrices.dense(hessian) * scale)
    else:
        shift, factor = _least_shift(hessian, metric, REFINEMENTS)
        values, vectors = _inverse_iteration(hessian, factor, scale)
        # A long chain has so many curvatures below the shift that it takes less to part them.
        less = FLAT
        while ZERO < values[-1] < less:
            less = values[-1] / 10
            if closer := cholesky(matrices.shifted(hessian, less * metric)):
                values, vectors = _inverse_iteration(hessian, closer, scale)
    rows, resolved = vectors.T * scale, shift == FLAT or values[0] < -FLAT / 2
    return Spectrum(values[0], rows[:MOST_VECTORS], rows[values < FLAT], metric, factor, resolved)


def _least_shift(hessian: Hessian, metric: Array, refinements: int) -> tuple[float, Factor]:
    """The multiple of M that makes H positive definite, and the factors of that sum.

    Inverse iteration finds one negative direction among very many others only from a close shift.
    """
    failed = shift = FLAT
    while (factor := cholesky(matrices.shifted(hessian, shift * metric))) is None:
        failed, shift = shift, 8 * shift
    for _ in range(refinements if failed < shift else 0):
        middle = math.sqrt(failed * shift)
        if closer := cholesky(matrices.shifted(hessian, middle * metric)):
            shift, factor = middle, closer
        else:
            failed = middle
    return shift, factor


def _inverse_iteration(hessian: Hessian, factor: Factor, scale: Array) -> tuple[Array, Array]:
    """A few of the lowest eigenpairs. Of a larger flat space it gives random members."""
    basis = np.random.default_rng(0).standard_normal((scale.size, MOST_VECTORS))
    for _ in range(6):
        images = [factor.solve(column / scale) / scale for column in basis.T]
        basis = np.asarray(np.linalg.qr(np.array(images).T).Q, dtype=np.float64)
    unscaled = scale[:, None] * basis
    values, rotation = np.linalg.eigh(unscaled.T @ matrices.times(hessian, unscaled))
    return values, basis @ rotation
