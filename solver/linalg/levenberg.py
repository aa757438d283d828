"""Levenberg's damped step: (H + δW²) p = -g, with δ enough to make it definite and p short.

W is a diagonal of weights. The shift δ moves ‖W p‖ towards a radius by the Newton iteration of Moré
and Sorensen (SIAM J. Sci. Stat. Comput. 4, 1983), but only roughly, since a line search follows.
Their hard case is left to the caller, who looks for negative curvature apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.objective import Array, Hessian

SLACK = 1.5  # a step may pass the radius by this factor
JITTER = 1e-14  # of each diagonal element: outweighs the rounding in a singular matrix
LEAST_SHIFT, MOST_SHIFT = 1e-300, 1e300


class Step(NamedTuple):
    direction: Array
    factor: Factor
    shift: float


def damped_step(
    matrix: Hessian, gradient: Array, weights: Array, radius: float, last_shift: float
) -> Step:
    """A step not much longer than `radius`, from the least δ that is cheap to find."""
    diagonal, metric = matrix.diagonal(), weights * weights
    jitter, scaled = JITTER * abs(diagonal), diagonal / metric
    sufficient = dnrm2(gradient / weights) / radius  # keeps a convex model's step within the radius
    shift = min(last_shift / 3, sufficient) if last_shift else 1e-3 * sufficient
    shift = max(shift, -1.5 * scaled[scaled.argmin()], LEAST_SHIFT)
    growth = 4.0
    while (factor := cholesky(matrices.shifted(matrix, jitter + shift * metric))) is None:
        if not shift < MOST_SHIFT:
            # The numbers have overflowed, and all that is left is the way the gradient points.
            ones = np.ones(metric.size)
            return damped_step(0 * matrix, np.sign(gradient), ones, 1.0, 0.0)
        shift = max(growth * shift, last_shift / 3, 1e-16 * matrices.max_norm(scaled))
        growth *= 1.5
    step = factor.solve(-gradient)
    for _ in range(10):
        length = dnrm2(weights * step)
        if length <= SLACK * radius:
            break
        unit = metric * step / length
        rate = ddot(unit, factor.solve(unit))
        increase = (length / radius - 1) / rate if rate > 0 else sufficient
        shift += increase if 0 < increase < sufficient else sufficient
        factor = cholesky(matrices.shifted(matrix, jitter + shift * metric)) or factor
        step = factor.solve(-gradient)
    return Step(step, factor, shift)
