"""For a Hessian that is known only by its products."""

import math

import numpy as np

from solver.linalg import matrices
from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.cholesky import unproven_factor
from solver.objective import Array

ROUGH_STEPS, ROUGH_TOLERANCE = 50, 0.03  # of conjugate gradients
MOST_EXCHANGES, MOST_SETBACKS = 40, 3


def by_exchanges(problem: BoxQP) -> Array | None:
    """The primal-dual active set method of Hintermüller, Ito and Kunisch, with rough solves.

    Each round solves for the free variables, fixes all that have left the box, and frees all whose
    multipliers are negative. It needs only products with H. It can cycle, so it keeps its best.
    """
    step, gradient = np.zeros(problem.gradient.size), problem.gradient
    free = problem.unheld(step, gradient)
    best, least, fewest, setbacks = None, 0.0, math.inf, 0
    for _ in range(MOST_EXCHANGES):
        problem.poll()
        if not free.any() or not (
            factor := unproven_factor(matrices.restricted(problem.hessian, free))
        ):
            break
        target = step - matrices.expanded(
            factor.solve_roughly(gradient[free], ROUGH_STEPS, ROUGH_TOLERANCE), free
        )
        gradient = problem.gradient + matrices.times(problem.hessian, target)
        was_free, free = (
            free,
            np.where(free, ~problem.active(target), problem.unheld(step, gradient)),
        )
        if ((step := problem.clip(target)) != target).any():
            gradient = problem.gradient + matrices.times(problem.hessian, step)
        if (value := float(step @ (problem.gradient + gradient)) / 2) < least:
            best, least = step, value
        changes = int(np.count_nonzero(free ^ was_free))
        fewest, setbacks = min(fewest, changes), setbacks + (changes >= fewest)
        if not changes or setbacks > MOST_SETBACKS:
            break
    return best
