"""What counts as small, in x and in f, for a problem of any scale."""

import math

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import EPSILON
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.newton.evaluator import Iterate
from solver.objective import Array

ROUNDING = tuning.ROUNDING_UNITS * EPSILON


def typical_of(start: Array) -> Array:
    """As `typical_sizes`, for a function whose curvatures are not known."""
    return np.where(abs(start) > tuning.MEANT_AS_ZERO, np.minimum(abs(start), 1), 1.0)


def typical_sizes(start: Iterate, curvatures: Array, bounds: Bounds) -> Array:
    """The length that stands in for a variable's magnitude when that is near zero.

    It is 1, unless the start and the distance over which f changes by its own size are both less,
    or the bounds are closer together than that.
    """
    sizes = np.maximum(abs(start.x), np.sqrt(abs(start.f) / abs(curvatures)))
    sizes = np.fmin(sizes, bounds.upper - bounds.lower)
    return np.where((sizes > tuning.SMALLEST_SCALE) & (sizes < 1), sizes, 1.0)


def rounding_error(iterate: Iterate, curvatures: Array) -> float:
    """A bound on the noise in f: its last bits, and the cancellation inside a squared residual."""
    f = abs(iterate.f)
    stiffness = ddot(abs(curvatures) * iterate.x, iterate.x)
    noise = ROUNDING * (f + math.sqrt(f) * math.sqrt(stiffness))
    return noise if noise < math.inf else ROUNDING * f


def least_visible_change(iterate: Iterate, curvatures: Array, sizes: Array) -> float:
    """Between two values of f. Near 0, a change that the last bits of x could give is none."""
    last_bits: float = EPSILON * dnrm2(np.sqrt(abs(curvatures)) * sizes)
    return 2 * rounding_error(iterate, curvatures) + last_bits * last_bits


def vanishing(first_f: float) -> float:
    """A value that is as good as zero, beside the first."""
    return tuning.VANISHING * min(abs(first_f), 1.0)


def tolerable_rise(iterate: Iterate, noise: float) -> float:
    """How far f may seem to rise in a step. Beside a pole, the bound on noise is far too wide."""
    return min(noise, tuning.MOST_RISE * abs(iterate.f) + tuning.MOST_RISE_AT_ZERO)
