"""The directions of least curvature of a Hessian, in a metric that ignores the variables' units."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from solver.newton import matrices
from solver.newton.cholesky import Factor, cholesky
from solver.objective import Array, Hessian

FLAT = 1e-7  # a scaled eigenvalue below this is flat, and one below its negative is a saddle's
LARGEST_DENSE = 600
MOST_VECTORS = 12


@dataclass(frozen=True, slots=True)
class Spectrum:
    """The lowest solutions of H v = λ M v for a diagonal M: the least, and all that are flat."""

    values: Array
    vectors: Array  # one a row, orthonormal in M
    metric: Array
    factor: Factor  # of H plus enough of M to make it positive definite

    def stiff_step(self, gradient: Array) -> Array:
        """The Newton step that leaves out the directions in `vectors`."""
        along = (self.vectors @ gradient) @ self.vectors
        return self.factor.solve(self.metric * along - gradient)


def spectrum(hessian: Hessian, sizes: Array) -> Spectrum:
    """`sizes` lets a variable of hardly any curvature count as flat, which H alone cannot say."""
    diagonal = abs(hessian.diagonal())
    stiffest = float((abs(hessian) @ sizes * sizes).max())
    metric = diagonal + 1e-4 * (stiffest if stiffest > 1e-280 else 1.0) / sizes / sizes
    metric = np.clip(metric, 1e-290, 1e290)
    shift = FLAT
    while (factor := cholesky(matrices.shifted(hessian, shift * metric))) is None:
        shift *= 8
    scale = 1 / np.sqrt(metric)
    if sizes.size <= LARGEST_DENSE:
        values, vectors = np.linalg.eigh(scale[:, None] * matrices.dense(hessian) * scale)
    else:
        values, vectors = _inverse_iteration(hessian, factor, scale)
    count = max(1, np.count_nonzero(values < FLAT))
    return Spectrum(values[:count], vectors[:, :count].T * scale, metric, factor)


def _inverse_iteration(hessian: Hessian, factor: Factor, scale: Array) -> tuple[Array, Array]:
    """A few of the lowest eigenpairs. Of a larger flat space it gives random members."""
    basis = np.random.default_rng(0).standard_normal((scale.size, MOST_VECTORS))
    for _ in range(8):
        images = [factor.solve(column / scale) / scale for column in basis.T]
        basis = linalg.qr(np.array(images).T, mode="economic", check_finite=False)[0]
    unscaled = scale[:, None] * basis
    values, rotation = np.linalg.eigh(unscaled.T @ (hessian @ unscaled))
    return values, basis @ rotation
