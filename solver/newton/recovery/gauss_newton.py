"""Levenberg-Marquardt steps from the singular values of the Jacobian, for a sum of squares.

The Hessian's condition number is the square of the Jacobian's, so it loses a direction long before
the Jacobian does (Moré, The Levenberg-Marquardt algorithm: implementation and theory, 1978). Each
step is corrected for the curvature of the residuals. It is measured by the variables' sizes: by the
columns' lengths, a variable with little slope would go far beyond where the model holds.

Worth: 1 run confirmed.
"""

from scipy.linalg.blas import dnrm2

from solver.linalg.least_squares import Decomposition
from solver.linalg.matrices import expanded
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Optimality
from solver.newton.recovery.impasse import Impasse
from solver.newton.scales import vanishing
from solver.newton.stopping import b3_holds
from solver.objective import Array, Mask


def applies(impasse: Impasse) -> bool:
    point = impasse.optimality
    here, evaluator = point.iterate, point.evaluator
    if impasse.keeps_path or not (impasse.stopped and evaluator.has_spare_evaluations):
        return False
    if here.x.size > tuning.MOST_MARQUARDT:
        return False
    may_be_zero = vanishing(point.first_f) < here.f < point.noise
    if impasse.in_doubt:
        is_due = point.valley.runaways is None and (may_be_zero or bool(point.sloping.any()))
    else:
        # The residuals' rounding errors, times their curvature, can make a valley look strict.
        is_due = may_be_zero and not b3_holds(point.direction.gpjnrm, here.f, point.xtol)
    return is_due and evaluator.has_gauss_newton()


def _least_gain(point: Optimality) -> float:
    """The bound on noise is generous, so a value that is all within it may still be halved."""
    return max(min(point.noise, abs(point.iterate.f) / 2), vanishing(point.first_f))


def attempt(impasse: Impasse) -> Iterate | None:
    point = impasse.optimality
    best, damping = point.iterate, tuning.LEAST_DAMPING
    for _ in range(tuning.MARQUARDT_STEPS):
        lower, damping = _step(point, best, damping)
        if lower is None or dnrm2(lower.x - point.iterate.x) > impasse.stepmx:
            break
        best, damping = lower, max(damping / tuning.DAMPING_FACTOR, tuning.LEAST_DAMPING)
    if _is_negligible(point) and best.f > tuning.TOWARDS_ZERO * point.iterate.f:
        return None  # it only creeps, and each new stop would be searched in full
    return best if best.f < point.iterate.f - _least_gain(point) else None


def _is_negligible(point: Optimality) -> bool:
    """The point is level, and its value is nothing beside both its noise and the first value."""
    negligible = min(point.noise, tuning.NEGLIGIBLE_SQUARES * min(abs(point.first_f), 1.0))
    return 0 < point.iterate.f < negligible and not point.sloping.any()


def _step(point: Optimality, here: Iterate, damping: float) -> tuple[Iterate | None, float]:
    """A lower point if there is one, and the damping that found it."""
    evaluator, bounds = point.evaluator, point.evaluator.bounds
    if (linearized := evaluator.residuals(here.x)) is None:
        return None, damping

    def factored(jacobian: Array, columns: Mask) -> Decomposition:
        return Decomposition(jacobian[:, columns], point.sizes[columns])

    residuals, jacobian = linearized
    movable = bounds.movable & ~evaluator.pinned
    whole = factored(jacobian, movable)
    while damping < 1:
        free, factors = movable, whole
        step = expanded(factors.damped(-residuals, damping), free)
        while (blocked := free & bounds.blocked(here.x, step)).any():
            free = free & ~blocked
            factors = factored(jacobian, free)
            step = expanded(factors.damped(-residuals, damping), free)
        model = residuals + jacobian @ step
        if not residuals @ residuals - model @ model > _least_gain(point):
            break
        trial = evaluator.beside(here, step)
        for _ in range(tuning.MARQUARDT_CORRECTIONS):
            if trial.f < here.f or not (trial.finite and (there := evaluator.residuals(trial.x))):
                break
            inside = free & bounds.inside(trial.x)
            correction = factored(there[1], inside).damped(-there[0], damping)
            trial = evaluator.beside(trial, expanded(correction, inside))
        if trial.finite and trial.f < here.f:
            return trial, damping
        damping *= tuning.DAMPING_FACTOR
    return None, damping
