"""What a fit minimizes, and what that choice means for its uncertainty."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import starmap
from math import log
from typing import Any

import numpy as np

from solver.expressions.graph.operations import Op
from solver.objective import Array

# The integral of exp(1 - √(1 + z²)) over all z, which is 2e·K₁(1).
_SOFT_L1_INTEGRAL = 3.272306972526516
_LEAST_MEAN = 0.01  # of a count, or of 1 for a count of 0: a smaller mean weighs no more


@dataclass(frozen=True, slots=True)
class Points:
    """A fit's data beside the model at one value of the parameters.

    For shares, `sigma` is 1/√trials.
    """

    observed: Array
    fitted: Array
    sigma: Array

    @property
    def scaled_residuals(self) -> Array:
        return (self.observed - self.fitted) / self.sigma

    @property
    def trials(self) -> Array:
        return self.sigma**-2


@dataclass(frozen=True, slots=True)
class Loss:
    """The covariance is variance · (JᵀW²J)⁻¹, where W has `row_weights` on its diagonal."""

    # In the language, with {y} observed, {m} the model, {z} the residual over sigma and {n} trials.
    objective: str
    row_weights: Callable[[Points], Array]
    # Given the degrees of freedom, of one fit or of a stack of them. None where the distribution
    # fixes it at 1.
    variance: Callable[[Points, Any], Any] | None
    # -2 log likelihood, less a constant of the data alone, given the objective's value.
    misfit: Callable[[Points, float], float]
    # The objective's terms, one for each row, for any number of fitted curves at once.
    terms: Callable[[Points], Array]
    # Weights of the squared residuals that give the loss's slope there, for reweighted least
    # squares. None where they are always 1/sigma².
    reweigh: Callable[[Points], Array] | None = None
    # A function that may enclose a linear model and leave the objective convex.
    inverse_link: Op | None = None
    # The loss's mean curvature, as a share of that of squares. It scales a profile's threshold.
    curvature: Callable[[Points], float] = lambda _: 1.0

    def chi_squared(self, points: Points) -> float:
        """Σ z², or Pearson's statistic for counts and shares."""
        weighted = (points.observed - points.fitted) * self.row_weights(points)
        return float(weighted @ weighted)


def _over_sigma(points: Points) -> Array:
    return 1 / points.sigma


def _mean_square(points: Points, dof: Any) -> Any:
    return np.sum(points.scaled_residuals**2, axis=-1) / dof


def _normal_misfit(points: Points, f: float) -> float:
    rows = len(points.observed)
    return float(rows * np.log(f / rows))


def _squares(points: Points) -> Array:
    return points.scaled_residuals**2


def _over_root_mean(points: Points) -> Array:
    """A row whose mean is zero can hold no other count, and so tells nothing."""
    return np.where(points.fitted > 0, points.fitted**-0.5, 0)


def _count_deviances(counts: Array, means: Array, least: Array) -> Array:
    """Finite for a mean below the least, or below zero, and steep, so that a search is led back."""
    held = np.maximum(means, least * (counts > 0))
    logs = np.log(np.where(counts > 0, held / counts, 1))
    below = held - means
    terms: Array = 2 * (held - counts - counts * logs) + below * (below + 2 * counts) / least
    return terms


def _least_means(points: Points) -> Array:
    return _LEAST_MEAN * np.maximum(points.observed, 1)


def _deviances(points: Points) -> Array:
    return _count_deviances(points.observed, points.fitted, _least_means(points))


def _over_mean(points: Points) -> Array:
    return 1 / np.maximum(points.fitted, _least_means(points))


def _outcomes(points: Points) -> Iterator[tuple[Array, Array, Array]]:
    """Successes and failures are two sets of counts, each with its means and its least means."""
    for share, mean in ((points.observed, points.fitted), (1 - points.observed, 1 - points.fitted)):
        counts = points.trials * share
        yield counts, points.trials * mean, _LEAST_MEAN * np.where(counts > 0, counts, 1)


def _share_deviances(points: Points) -> Array:
    successes, failures = starmap(_count_deviances, _outcomes(points))
    return successes + failures


def _share_weights(points: Points) -> Array:
    successes, failures = (1 / np.maximum(means, least) for _, means, least in _outcomes(points))
    weights: Array = points.trials**2 * (successes + failures)
    return weights


def _over_share_deviation(points: Points) -> Array:
    """A row whose share must be 0, or 1, tells nothing."""
    variance = points.fitted * (1 - points.fitted)
    return np.where(variance > 0, variance**-0.5 / points.sigma, 0)


def _binomial_misfit(points: Points, deviance: float) -> float:
    from scipy.special import gammaln, xlogy

    n = points.trials
    saturated = gammaln(n + 1) + sum(
        xlogy(k, k / n) - gammaln(k + 1) for k, *_ in _outcomes(points)
    )
    return deviance - 2 * float(saturated.sum())


def _poisson_misfit(points: Points, deviance: float) -> float:
    from scipy.special import gammaln, xlogy

    counts = points.observed
    return deviance + 2 * float(np.sum(counts - xlogy(counts, counts) + gammaln(counts + 1)))


def _huber_variance(points: Points, dof: Any) -> Any:
    """Huber's variance of an M-estimate, with his correction for few rows."""
    z = points.scaled_residuals
    influence, curvature = z / np.hypot(1, z), np.hypot(1, z) ** -3
    mean = curvature.mean(axis=-1)
    correction = 1 + (1 - dof / z.shape[-1]) * curvature.var(axis=-1) / mean**2
    return correction**2 * np.sum(influence**2, axis=-1) / dof / mean**2


def _soft_l1_curvature(points: Points) -> float:
    return float(np.mean(np.hypot(1, points.scaled_residuals) ** -3))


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
        curvature=_soft_l1_curvature,
    ),
    # The deviance. A model outside 0 to 1 is made NaN: at a share of 0 or 1 it would lower the sum.
    "binomial": Loss(
        "2*sum({n}*(xlogy({y}, {y}) + xlogy(1 - {y}, 1 - {y})"
        " - where({y} > 0, {y}*log({m}), 0) - where({y} < 1, (1 - {y})*log(1 - {m}), 0))"
        " + where({m}*(1 - {m}) < 0, sqrt({m}*(1 - {m})), 0))",
        _over_share_deviation,
        None,
        _binomial_misfit,
        _share_deviances,
        _share_weights,
    ),
}
