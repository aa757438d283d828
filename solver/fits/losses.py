"""What a fit minimizes, and what that choice means for its uncertainty."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log

import numpy as np

from solver.expressions.graph.operations import Op
from solver.objective import Array

# The integral of exp(1 - √(1 + z²)) over all z, which is 2e·K₁(1).
_SOFT_L1_INTEGRAL = 3.272306972526516
_LEAST_MEAN = 0.01  # of a count, or of 1 for a count of 0: a smaller mean weighs no more


@dataclass(frozen=True, slots=True)
class Points:
    """A fit's data beside the model at one value of the parameters."""

    observed: Array
    fitted: Array
    sigma: Array

    @property
    def scaled_residuals(self) -> Array:
        return (self.observed - self.fitted) / self.sigma


@dataclass(frozen=True, slots=True)
class Loss:
    """The covariance is variance · (JᵀW²J)⁻¹, where W has `row_weights` on its diagonal."""

    # In the language, with {y} observed, {m} the model and {z} the residual over sigma.
    objective: str
    row_weights: Callable[[Points], Array]
    # Given the degrees of freedom; None where the distribution fixes it at 1.
    variance: Callable[[Points, int], float] | None
    # -2 log likelihood, less a constant of the data alone, given the objective's value.
    misfit: Callable[[Points, float], float]
    # The objective's terms, one for each row, for any number of fitted curves at once.
    terms: Callable[[Points], Array]
    # Weights of the squared residuals that give the loss's slope there, for reweighted least
    # squares. None where they are always 1/sigma².
    reweigh: Callable[[Points], Array] | None = None
    # A function that may enclose a linear model and leave the objective convex.
    inverse_link: Op | None = None


def _over_sigma(points: Points) -> Array:
    return 1 / points.sigma


def _mean_square(points: Points, dof: int) -> float:
    return float(np.sum(points.scaled_residuals**2)) / dof


def _normal_misfit(points: Points, f: float) -> float:
    rows = len(points.observed)
    return float(rows * np.log(f / rows))


def _squares(points: Points) -> Array:
    return points.scaled_residuals**2


def _over_root_mean(points: Points) -> Array:
    """A row whose mean is zero can hold no other count, and so tells nothing."""
    return np.where(points.fitted > 0, points.fitted**-0.5, 0)


def _deviances(points: Points) -> Array:
    """Finite for a mean below zero too, and steep there, so that a search is led back."""
    counts, means = points.observed, points.fitted
    least = _LEAST_MEAN * np.maximum(counts, 1)
    held = np.maximum(means, least * (counts > 0))
    logs = np.log(np.where(counts > 0, held / counts, 1))
    below = held - means
    terms: Array = 2 * (held - counts - counts * logs) + below * (below + 2 * counts) / least
    return terms


def _over_mean(points: Points) -> Array:
    return 1 / np.maximum(points.fitted, _LEAST_MEAN * np.maximum(points.observed, 1))


def _poisson_misfit(points: Points, deviance: float) -> float:
    from scipy.special import gammaln, xlogy

    counts = points.observed
    return deviance + 2 * float(np.sum(counts - xlogy(counts, counts) + gammaln(counts + 1)))


def _huber_variance(points: Points, dof: int) -> float:
    """Huber's variance of an M-estimate, with his correction for few rows."""
    z = points.scaled_residuals
    influence, curvature = z / np.hypot(1, z), np.hypot(1, z) ** -3
    correction = 1 + (1 - dof / len(z)) * curvature.var() / curvature.mean() ** 2
    return float(correction**2 * np.sum(influence**2) / dof / curvature.mean() ** 2)


def _soft_l1_terms(points: Points) -> Array:
    squares = _squares(points)
    terms: Array = 2 * squares / (1 + np.sqrt(1 + squares))
    return terms


def _soft_l1_weights(points: Points) -> Array:
    return points.sigma**-2 / np.sqrt(1 + _squares(points))


def _soft_l1_misfit(points: Points, f: float) -> float:
    return f + 2 * float(np.sum(np.log(points.sigma) + log(_SOFT_L1_INTEGRAL)))


LOSSES = {
    "squares": Loss("sum({z}^2)", _over_sigma, _mean_square, _normal_misfit, _squares),
    # The deviance. A negative mean is made NaN: at a count of zero it would lower the sum.
    "poisson": Loss(
        "2*sum(where({m} < 0, log({m}), {m}) - {y} - xlogy({y}, {m}/where({y} > 0, {y}, 1)))",
        _over_root_mean,
        None,
        _poisson_misfit,
        _deviances,
        _over_mean,
        Op.EXP,
    ),
    # 2(√(1 + z²) - 1), in a form that keeps its digits where z is small.
    "soft_l1": Loss(
        "2*sum({z}^2/(1 + sqrt(1 + {z}^2)))",
        _over_sigma,
        _huber_variance,
        _soft_l1_misfit,
        _soft_l1_terms,
        _soft_l1_weights,
    ),
}
