"""What counts as small, in x and in f, for a problem of any scale."""

import math

import numpy as np
from scipy.linalg.blas import ddot, idamax

from solver.newton.evaluations import Sample
from solver.newton.options import EPSILON
from solver.objective import Array

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def typical_sizes(start: Sample, curvatures: Array) -> Array:
    """The length that stands in for a variable's magnitude when that is near zero.

    It is 1, unless the start and the distance over which f changes by its own size are both less.
    """
    sizes = np.fmax(abs(start.x), np.sqrt(abs(start.f) / abs(curvatures)))
    return np.where((sizes > 0) & (sizes < 1), sizes, 1.0)


def uneven_signs(count: int) -> Array:
    """A fixed vector of ±1 with no period, which no symmetry of a problem is likely to share."""
    return np.copysign(1.0, np.cos(GOLDEN_ANGLE * np.arange(count)))


def largest(values: Array) -> float:
    """The largest magnitude in a vector that is not empty."""
    return abs(float(values[idamax(values)]))


def rounding_error(sample: Sample, curvatures: Array) -> float:
    """A bound on the noise in f: its last bits, and the cancellation inside a squared residual."""
    f = abs(sample.f)
    stiffness = ddot(abs(curvatures) * sample.x, sample.x)
    noise = 8 * EPSILON * (f + math.sqrt(f) * math.sqrt(stiffness))
    return noise if noise < math.inf else 8 * EPSILON * f
