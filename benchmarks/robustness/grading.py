"""What a returned point is, by the grader's own values and derivatives."""

import functools
from enum import StrEnum

import casadi
import numpy as np

from benchmarks.robustness.formula import symbolic

RELATIVE, ABSOLUTE = 1e-6, 1e-10  # a smaller fall in f does not count
AT_BOUND = 1e-6  # of a variable's size: an interior-point method never quite arrives
NEAR = 1e-3  # of a variable's size: curvature that does not raise f within this is doubted
STEPS = 2.0 ** np.arange(-20, 1)  # of the variables' sizes


class Grade(StrEnum):
    BEST = "best"  # the lowest value known
    LOCAL = "local"  # another second-order point
    FAILED = "failed"


def tolerance(f):
    return RELATIVE * abs(f) + ABSOLUTE


class Grader:
    """One problem's function, in its original units."""

    def __init__(self, body):
        self._x, self._f = symbolic(body)
        self._value = casadi.Function("value", [self._x], [self._f])

    def value(self, x):
        return float(self._value(x))

    @functools.cached_property
    def _derivatives(self):
        return casadi.Function("derivatives", [self._x], list(casadi.hessian(self._f, self._x)))

    def grade(self, x, lower, upper, best=None):
        f = self.value(x)
        if not (np.isfinite([f, *x]).all() and (lower <= x).all() and (x <= upper).all()):
            return Grade.FAILED
        if best is not None and f <= best + tolerance(best):
            return Grade.BEST
        with np.errstate(all="ignore"):
            return Grade.LOCAL if self._is_second_order(x, f, lower, upper) else Grade.FAILED

    def _is_second_order(self, x, f, lower, upper):
        """The projected gradient promises no fall, and nor does the reduced Hessian.

        Both are measured as a fall in f, since no one size of gradient is small for every problem.
        """
        hessian, gradient = (part.full() for part in self._derivatives(x))
        gradient, size = gradient.ravel(), np.maximum(abs(x), 1)
        room = np.where(gradient > 0, x - lower, upper - x)
        # A variable is blocked if it would gain nothing on the way to the bound that it heads for.
        blocked = (abs(gradient) > 0) & (room <= tolerance(f) / x.size / abs(gradient))
        free = (lower < upper) & ~(blocked & (room <= AT_BOUND * size))
        if not (np.isfinite(gradient[free]).all() and np.isfinite(hessian[free][:, free]).all()):
            return False
        curvatures, axes = _principal_axes(hessian, free & ~blocked, size, tolerance(f))
        slopes = abs(axes @ np.where(free, gradient, 0))
        if np.fmin(slopes**2 / abs(2 * curvatures), slopes).sum() > tolerance(f):
            return False
        # Bounds may block negative curvature, and zero curvature proves nothing: look at f itself.
        curvatures, axes = _principal_axes(hessian, free, size, tolerance(f))
        doubtful = axes[curvatures < tolerance(f) / NEAR**2]
        return not any(self._falls(x, f, way, lower, upper) for way in (*doubtful, *-doubtful))

    def _falls(self, x, f, direction, lower, upper):
        """Whether f falls along the projected ray before it rises."""
        for step in STEPS:
            change = self.value(np.clip(x + step * direction, lower, upper)) - f
            # Any rise beyond rounding ends the walk: a well is a minimum however shallow it is.
            if not -tolerance(f) <= change <= RELATIVE * abs(f):
                return change < 0
        return False


def _principal_axes(hessian, free, size, negligible):
    """Conjugate directions, as long as the variables' sizes allow, and the curvature along each.

    The reduced Hessian is given a unit diagonal first, or bad scaling would hide small eigenvalues.
    """
    reduced = hessian[free][:, free]
    unit = np.maximum(abs(reduced.diagonal()), negligible / size[free] ** 2) ** -0.5
    eigenvalues, eigenvectors = np.linalg.eigh(unit[:, None] * reduced * unit)
    axes = np.zeros((eigenvalues.size, size.size))
    axes[:, free] = eigenvectors.T * unit
    lengths = (abs(axes) / size).max(axis=1)
    return eigenvalues / lengths**2, axes / lengths[:, None]
