"""Whether a fit is poor: it explains little, or its residuals show a strong pattern.

A fault counts only if it is both large and beyond chance. Size alone would blame noise in a few
rows, and significance alone would blame a trifle in many. docs/statistics.md gives the error rates.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, fdtrc, stdtr, xlogy

from solver.expressions.base.text import is_text
from solver.fits.checking import CheckedFit
from solver.fits.losses import LOSSES, Points
from solver.newton.records import Result
from solver.objective import Array

# Shares of the loss that a constant leaves.
LITTLE_EXPLAINED = 0.2
NEGLIGIBLE = 1e-3
# Shares of the residuals' variance. A weak pattern counts if it outweighs what is explained.
STRONG_PATTERN = 0.5
WEAK_PATTERN = 0.15
# How rarely chance may do as much, for a model's gain, a pattern, and noise of a known size.
GAIN_LEVEL = 0.01
PATTERN_LEVEL = 0.002
NOISE_LEVEL = 0.001

_ROUNDING = 1e-12
_REWEIGHINGS = 5
_MOST_PREDICTORS = 8
_MOST_PAIRED = 3
_MOST_ROWS_IN_SEVERAL_ORDERS = 5000
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

Order = NDArray[np.intp]


class Misfit(NamedTuple):
    unexplained: float  # the loss, as a share of what a constant leaves
    pattern: float  # the correlation between neighbours' residuals


@np.errstate(all="ignore")
def misfit(fit: CheckedFit, result: Result) -> Misfit:
    points = fit.at(result.x)
    residuals = _residuals(fit.loss, points)
    orders = _orders(fit, points.fitted)
    pattern = max(_serial_correlation(residuals[order])[0] for order in orders)
    return Misfit(float(np.divide(result.f, loss_of_a_constant(fit.loss, points))), pattern)


@np.errstate(all="ignore")
def poor_fit_warning(
    fit: CheckedFit, points: Points, result: Result, baseline: float, dof: int
) -> str | None:
    """None for a fit with no such fault, or with too few rows or predictors to tell.

    `baseline` is the loss of a constant.
    """
    if dof < 1 or not fit.predictors or not math.isfinite(result.f):
        return None
    if result.f <= NEGLIGIBLE * baseline:
        return None
    if abs(fit.observed - points.fitted).max() <= _ROUNDING * abs(fit.observed).max():
        return None
    explained = 1 - result.f / baseline if baseline > 0 else -math.inf
    if explained < LITTLE_EXPLAINED and not _is_signal_in_noise(
        fit.loss, points, baseline - result.f, dof
    ):
        share = f"only {explained:.0%}" if explained >= 0.005 else "none"
        fault = f"it explains {share} of the variation in the data"
    elif _has_pattern(fit, points, explained):
        fault = "its residuals show a strong pattern"
    else:
        return None
    if result.options.search == "local" and not fit.model.convexity.affine:
        remedy = 'A better fit may lie far from this start. Try search: "global", or another model.'
    else:
        remedy = "Try another model."
    return f"The fit is poor: {fault}. {remedy}"


def loss_of_a_constant(loss: str, points: Points) -> Any:
    """Of the best one, with each row's sigma as it is. For a stack of fits, one for each."""
    y, sigma = points.observed, points.sigma

    def average(weights: Array) -> Array:
        return np.asarray(np.vecdot(weights, y) / weights.sum(axis=-1))[..., None]

    def relative(shares: Array, mean: Array) -> Array:
        return np.asarray(xlogy(shares, shares / np.where(mean == 0, 1, mean)))

    if loss == "poisson":
        return 2 * relative(y, y.mean(axis=-1, keepdims=True)).sum(axis=-1)
    weights = (sigma.min(axis=-1, keepdims=True) / sigma) ** 2
    mean = average(weights)
    if loss == "binomial":
        return 2 * np.vecdot(points.trials, relative(y, mean) + relative(1 - y, 1 - mean))
    z = (y - mean) / sigma
    if loss == "squares":
        return np.vecdot(z, z)
    # The best constant is near the mean where sigma is large, and near the median where small.
    centres = np.array([mean, np.median(y, axis=-1, keepdims=True)])
    for _ in range(_REWEIGHINGS):
        centres = average(weights / np.hypot(1, (y - centres) / sigma))
    return LOSSES[loss].terms(Points(y, centres, sigma)).sum(axis=-1).min(axis=0)


def _residuals(loss: str, points: Points) -> Array:
    """With mean zero under a true model, and not ruled by an outlier or a count in a tail."""
    z, fitted = points.scaled_residuals, points.fitted
    if loss == "poisson":
        return z / np.sqrt(fitted + 1)
    if loss == "binomial":
        return z / np.sqrt(fitted * (1 - fitted) + points.sigma**2)
    return z if loss == "squares" else z / np.hypot(1, z)


def _is_signal_in_noise(loss: str, points: Points, gain: float, dof: int) -> bool:
    """Whether the residuals are as large as the noise is known to be, or the gain beats chance.

    The second is the F test against a constant, or for soft_l1 the drop-in-dispersion test.
    """
    if LOSSES[loss].variance is None:
        squares = LOSSES[loss].chi_squared(points)
        if chdtrc(dof, squares) > NOISE_LEVEL:
            return True
    else:
        squares = float(np.sum(_residuals(loss, points) ** 2) / LOSSES[loss].curvature(points))
        is_known = loss == "squares" and (points.sigma != 1).any()
        if is_known and NOISE_LEVEL < chdtrc(dof, squares) < 1 - NOISE_LEVEL:
            return True
    extra = max(len(points.fitted) - dof - 1, 1)
    return gain > 0 and bool(fdtrc(extra, dof, np.divide(gain * dof, extra * squares)) < GAIN_LEVEL)


def _has_pattern(fit: CheckedFit, points: Points, explained: float) -> bool:
    """Neighbours' residuals correlate by the share of their variance that is not noise."""
    views, fitted = [_residuals(fit.loss, points)], points.fitted
    if points.sigma.min() < points.sigma.max() and fit.loss == "squares":
        views.append(fit.observed - fitted)  # a ragged sigma makes a smooth pattern ragged too
    orders = list(_orders(fit, fitted))
    for residuals, order in product(views, orders):
        share, rows = _serial_correlation(residuals[order] / abs(residuals).max())
        missed = share * (1 - explained)
        is_large = share >= STRONG_PATTERN or (share >= WEAK_PATTERN and missed > explained)
        if is_large and missed > NEGLIGIBLE:
            t = share * math.sqrt(rows / max(1 - share**2, _ROUNDING))
            if stdtr(rows, -t) < PATTERN_LEVEL / len(orders):
                return True
    return False


def _serial_correlation(residuals: Array) -> tuple[float, float]:
    """With the number of rows of equal noise that it is worth: fewer if some are far noisier."""
    products, total = residuals[1:] * residuals[:-1], residuals @ residuals
    # Each end has only one neighbour, and so counts half.
    paired = total - (residuals[0] ** 2 + residuals[-1] ** 2) / 2
    rows = np.minimum(len(products), total**2 / (products @ products))
    return float(products.sum() / paired), float(rows)


def _orders(fit: CheckedFit, fitted: Array) -> Iterator[Order]:
    """Ways to line up the rows so that neighbours are alike in their predictors."""
    columns = [fit.data[name] for name in fit.predictors if fit.data[name].shape == fitted.shape]
    columns = [_level_numbers(column) if is_text(column) else column for column in columns]
    if len(columns) == len(fit.predictors) == 1:
        yield _along(columns[0], fit.observed)
        return
    step = -(-len(fitted) // _MOST_ROWS_IN_SEVERAL_ORDERS)
    columns = [column[::step] for column in columns[:_MOST_PREDICTORS]]
    for column in (fitted[::step], *columns):
        yield step * _along(column, fit.observed[::step])
    for first, second in combinations(columns[:_MOST_PAIRED], 2):
        yield step * _across(first, second)


def _level_numbers(column: Array) -> Array:
    return np.unique(column, return_inverse=True)[1].astype(np.float64)


def _along(column: Array, observed: Array) -> Order:
    """In rising order. Replicates are mixed, since a table may list them by their response."""
    if (column[1:] > column[:-1]).all():
        return np.arange(len(column))
    order = np.argsort(column)
    tied = np.diff(column[order]) == 0
    if not tied.any():
        return order
    if not np.diff(observed[order])[tied].any():  # rows that are merely repeated tell nothing new
        return np.compress(np.append(True, ~tied), order)
    return np.lexsort((_mixing(len(column)), column))


def _across(first: Array, second: Array) -> Order:
    """To and fro over the plane of two predictors, in strips, which shows an interaction."""
    ranks = np.searchsorted(np.sort(first), first)
    strips = np.unique(ranks // math.isqrt(3 * len(first)), return_inverse=True)[1]
    return np.lexsort((_mixing(len(first)), np.where(strips % 2, -second, second), strips))


def _mixing(rows: int) -> Array:
    return np.arange(rows, dtype=np.float64) * _GOLDEN_RATIO % 1
