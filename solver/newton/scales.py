"""What counts as small, in x and in f, for a problem of any scale."""

import math

import numpy as np
from scipy.linalg.blas import ddot, idamax

from solver.linalg import EPSILON
from solver.newton.bounds import Bounds
from solver.newton.evaluations import Sample
from solver.objective import Array

SMALLEST_SCALE = 1e-50  # a smaller start is taken to mean zero
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def typical_sizes(start: Sample, curvatures: Array, bounds: Bounds) -> Array:
    """The length that stands in for a variable's magnitude when that is near zero.

    It is 1, unless the start and the distance over which f changes by its own size are both less,
    or the bounds are closer together than that.
    """
    sizes = np.maximum(abs(start.x), np.sqrt(abs(start.f) / abs(curvatures)))
    sizes = np.fmin(sizes, bounds.upper - bounds.lower)
    return np.where((sizes > SMALLEST_SCALE) & (sizes < 1), sizes, 1.0)


def uneven_signs(count: int) -> Array:
    """A fixed vector of ±1 with no period, which no symmetry of a problem is likely to share."""
    signs: Array = np.copysign(1.0, np.cos(GOLDEN_ANGLE * np.arange(count)))
    return signs


def largest(values: Array) -> float:
    """The largest magnitude in a vector that is not empty."""
    return abs(float(values[idamax(values)]))


def rounding_error(sample: Sample, curvatures: Array) -> float:
    """A bound on the noise in f: its last bits, and the cancellation inside a squared residual."""
    f = abs(sample.f)
    stiffness = ddot(abs(curvatures) * sample.x, sample.x)
    noise = 8 * EPSILON * (f + math.sqrt(f) * math.sqrt(stiffness))
    return noise if noise < math.inf else 8 * EPSILON * f


def tolerable_rise(sample: Sample, noise: float) -> float:
    """How far f may seem to rise in a step. Beside a pole, the bound on noise is far too wide."""
    return min(noise, 1e-10 * abs(sample.f) + 1e-20)
