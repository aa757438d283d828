"""The ways to a lower point when the Newton iteration finds none, in the order they are tried.

Each header gives its source, and its worth: what the runs of `make bench ARGS=ablation` lose
without it.
"""

from solver.newton.evaluator import Iterate
from solver.newton.recovery import (
    cone,
    constant,
    gauss_newton,
    least_squares,
    negative_curvature,
    nonsmooth,
    plateau,
    refinement,
    restart,
    valley,
)
from solver.newton.recovery.impasse import Impasse, Recovery

RECOVERIES: tuple[Recovery, ...] = (
    least_squares,
    constant,
    cone,
    nonsmooth,
    refinement,
    valley,
    gauss_newton,
    negative_curvature,
    plateau,
    restart,
)


def recover(impasse: Impasse) -> Iterate | None:
    """The iterate from which to go on, by the first recovery that has one."""
    if impasse.optimality.solves_least_squares:
        return None
    for recovery in RECOVERIES:
        if recovery.applies(impasse) and (found := recovery.attempt(impasse)):
            return found
    return None
