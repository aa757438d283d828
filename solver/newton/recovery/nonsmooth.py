"""Nonsmooth points, where the derivatives do not describe f even a hair away.

A variable in a kink of its own, as a is in |a| + b², or against an open bound, starves the others
of steps. It is pinned, with the subgradient zero, and f is smooth on what remains: the active
manifold of Lewis (SIAM J. Optim. 13, 2002), along the axes only. A kink such as |a - b| is left.
A variable on a bound or beside zero is also stepped just off it, since |a| has no true slope at 0,
nor a log a a true curvature at 1e-300. The tests for both are our own.

Worth: 12 runs solved, of which 5 would be false successes.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import EPSILON
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Optimality
from solver.newton.recovery.impasse import Impasse, Stage
from solver.newton.scales import rounding_error
from solver.objective import Mask


def applies(impasse: Impasse) -> bool:
    objective = impasse.optimality.evaluator.objective
    if objective.constant_hessian or impasse.stage in (Stage.SADDLE, Stage.SLOW):
        return False
    return objective.may_be_piecewise or _is_unsettled(impasse)


def attempt(impasse: Impasse) -> Iterate | None:
    point = impasse.optimality
    if _is_unsettled(impasse):
        caught = np.where(point.evaluator.in_cones, point.evaluator.pinned, _caught_in_kinks(point))
        if (caught != point.evaluator.pinned).any():
            return point.evaluator.pin(caught, point.iterate)
    return _step_off_edges(point, impasse.stepmx) if impasse.stopped else None


def _is_unsettled(impasse: Impasse) -> bool:
    """Pins are reviewed even at a strict minimum: the other variables have moved since."""
    return not impasse.stopped or impasse.optimality.evaluator.has_pins or impasse.in_doubt


def _caught_in_kinks(point: Optimality) -> Mask:
    """The variables that cannot move downhill by more than a hair, whatever the others do."""
    evaluator, here = point.evaluator, point.iterate
    bounds, slopes = evaluator.bounds, here.true_g
    sizes = abs(here.x) + tuning.KINK_LEAST_SIZE * point.typical
    downhill = bounds.clip(here.x - tuning.KINK_DISTANCE * sizes * np.sign(slopes))
    # A pinned variable's curvature is made up, so it explains nothing.
    curvatures = np.where(evaluator.pinned, 0.0, point.direction.curvatures)
    explained = tuning.KINK_JUMP * abs(curvatures * (downhill - here.x))

    def turned(beyond: Iterate) -> Mask:
        if not beyond.finite:
            return np.asarray(np.logical_and(beyond.x != here.x, ~bounds.inside(beyond.x)))
        reversed_slope = np.sign(beyond.true_g) == -np.sign(slopes)
        return np.asarray(np.logical_and(reversed_slope, abs(beyond.true_g - slopes) > explained))

    caught: Mask = (downhill != here.x) & turned(evaluator.at(downhill))
    for index in caught.nonzero()[0]:
        beyond = evaluator.at(np.where(np.arange(caught.size) == index, downhill, here.x))
        jumps = abs(beyond.true_g - slopes) * np.maximum(sizes, point.typical)
        alone = not beyond.finite or np.count_nonzero(tuning.KINK_ALONE * jumps > jumps[index]) == 1
        caught[index] = alone and turned(beyond)[index]
    if caught.any():
        # A pole, as of log a at 0, shows in a slope that is gone a little way uphill.
        uphill = evaluator.beside(here, tuning.POLE_DISTANCE * sizes * np.sign(slopes) * caught)
        caught &= abs(uphill.true_g) > tuning.POLE_SLOPE * abs(slopes)
    return caught


def _step_off_edges(point: Optimality, stepmx: float) -> Iterate | None:
    """Move the variables that are on a bound, or within rounding of zero, just away from there."""
    here, bounds = point.iterate, point.evaluator.bounds
    beside_zero = (here.x != 0) & (abs(here.x) < EPSILON * point.sizes) & point.face
    moving = (bounds.movable & ~bounds.inside(here.x)) | beside_zero
    away = bounds.reflected(here.x, np.copysign(point.tolerance * point.sizes, here.x))
    target = here.f - 2 * rounding_error(here, point.hessian.diagonal())
    for _ in range(2):  # all of them, and then only those along which f falls
        if not 0 < dnrm2(away * moving) <= stepmx:
            break
        there = point.evaluator.beside(here, away * moving)
        if there.finite and there.f < target:
            return there
        moving &= there.g * away < 0
    return None
