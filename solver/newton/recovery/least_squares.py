"""A step to the solution of linear least squares, for a run that used the Hessian and missed it.

That is a run of method e04lb, or one whose columns are redundant and otherwise well conditioned.
Those keep Newton's path, since it ends at a solution near the start.

Worth: no run needs it, but a polynomial in years does under e04lb with a large stepmx.
"""

from scipy.linalg.blas import dnrm2

from solver.newton.evaluator import Iterate
from solver.newton.recovery.impasse import Impasse, Stage


def applies(impasse: Impasse) -> bool:
    is_due = impasse.in_doubt or impasse.stage is Stage.SLOW
    return is_due and impasse.optimality.evaluator.least_squares is not None


def attempt(impasse: Impasse) -> Iterate | None:
    evaluator, here = impasse.optimality.evaluator, impasse.optimality.iterate
    assert evaluator.least_squares is not None
    solution = evaluator.least_squares.x
    if dnrm2(solution - here.x) > impasse.stepmx:
        return None
    there = evaluator.at(solution.copy())
    return there if there.finite and there.f < here.f else None
