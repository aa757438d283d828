"""Method auto for linear least squares that is ill-conditioned: go straight to the solution.

This is Newton's step, but from orthogonal factors of the Jacobian, since those of the Hessian have
lost the digits that it needs. It is repeated only because a long step rounds.

Worth, in the 120 runs of group verdicts: all 10 polynomials solved.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.cholesky import dense_cholesky
from solver.linalg.least_squares import LeastSquares
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import Path, Trial
from solver.newton.methods.direction import Direction


def as_least_squares(evaluator: Evaluator, start: Iterate) -> LeastSquares | None:
    """The objective in that form, if it has it and its Hessian is singular or nearly so."""
    objective, bounds = evaluator.objective, evaluator.bounds
    if not objective.constant_hessian or evaluator.maximize:
        return None
    if start.x.size > tuning.MOST_ORTHOGONAL:
        return None
    hessian = matrices.dense(evaluator.hessian(start))
    factor = dense_cholesky(hessian)
    if factor and matrices.max_norm(hessian.diagonal() / factor.pivots()) < tuning.LOST_PIVOT:
        return None
    if not bounds.movable.any() or not (at_zero := evaluator.residuals(np.zeros(start.x.size))):
        return None
    residuals, jacobian = at_zero
    return LeastSquares(jacobian, -residuals, bounds.lower, bounds.upper, evaluator.poll)


class OrthogonalNewton:
    resolution = tuning.AUTO_RESOLUTION
    reports_degenerate_bounds = False

    def __init__(self, evaluator: Evaluator, problem: LeastSquares) -> None:
        self._evaluator = evaluator
        self._problem = problem

    def direction(self, iterate: Iterate, nearly_converged: bool) -> Direction:
        problem, p = self._problem, self._problem.x - iterate.x
        free = self._evaluator.bounds.inside(iterate.x) | (p != 0)
        gpjnrm = dnrm2(np.where(free, iterate.g, 0.0))
        curvatures = self._evaluator.hessian(iterate).diagonal().copy()
        path = Path(p, breakpoint=1.0, longest=1.0)
        return Direction(
            free, problem.hessian_factor(free), problem.is_unique, gpjnrm, curvatures, path
        )

    def fallback(self, iterate: Iterate, failed: Direction) -> Direction | None:
        return None

    def update(self, iterate: Iterate, direction: Direction, taken: Trial) -> None:
        """The solution does not depend on the iterate."""

    def reset(self) -> None:
        """There is nothing to forget."""
