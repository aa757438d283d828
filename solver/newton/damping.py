"""The choice of δ in (H + δI) p = -g: enough to make the matrix positive definite, and p short.

δ moves towards the step length `radius` by the Newton iteration of Moré and Sorensen (SIAM J. Sci.
Stat. Comput. 4, 1983), but only roughly, since a line search follows.
"""

import math

from scipy.linalg.blas import ddot, dnrm2

from solver.newton import matrices
from solver.newton.cholesky import Factor, cholesky
from solver.newton.scales import largest
from solver.objective import Array, Hessian

SLACK = 1.5
UP = 4
DOWN = 3

JITTER = 1e-14  # of each diagonal element: outweighs the rounding in a singular matrix


class Damping:
    def __init__(self) -> None:
        self.shift = 0.0

    def solve(self, matrix: Hessian, gradient: Array, radius: float) -> tuple[Factor, Array]:
        """Return the factors of H + δI and the step, which is not much longer than `radius`."""
        diagonal = matrix.diagonal()
        jitter = JITTER * abs(diagonal)
        enough = dnrm2(gradient) / radius  # for a semidefinite matrix
        shift = min(self.shift / DOWN, enough) if self.shift else 1e-3 * enough
        shift = max(shift, -1.5 * diagonal[diagonal.argmin()], 1e-300)
        growth = UP
        while (factor := cholesky(matrices.shifted(matrix, jitter + shift))) is None:
            shift = max(growth * shift, min(self.shift / DOWN, 1e300), 1e-16 * largest(diagonal))
            growth *= 1.5
        step = factor.solve(-gradient)
        for _ in range(10):
            length = dnrm2(step)
            if length <= SLACK * radius:
                break
            unit = step / length
            increase = (length / radius - 1) / ddot(unit, factor.solve(unit))
            shift += increase if 0 < increase < enough else enough
            factor = cholesky(matrices.shifted(matrix, jitter + shift)) or factor
            step = factor.solve(-gradient)
        self.shift = shift
        return factor, step
