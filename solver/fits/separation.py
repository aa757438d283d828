"""Separation: shares of 0 and 1 that a model meets only as its parameters run off to infinity."""

import numpy as np

from solver.expressions.engines.jacobians import scale_rows
from solver.fits.covariance import Covariance
from solver.fits.estimates import Estimate
from solver.objective import Array, Mask

SEPARATION = (
    "The data are separated: the fit improves without end as the model goes to 0 or 1, so the "
    "parameters have no finite best values. Add rows with mixed outcomes, or bound the parameters."
)
_SATURATED = 1e-6
_SHRINKING = 1e-3  # of the parameters, at which a saturated row has a slope again


def is_separated(estimate: Estimate) -> bool:
    """Whether some direction of the parameters moves only rows whose outcome is already certain."""
    fit, points, x = estimate.fit, estimate.points, estimate.uncertainty.x
    if fit.loss != "binomial":
        return False
    is_extreme = (points.observed == 0) | (points.observed == 1)
    saturated = is_extreme & (abs(points.observed - points.fitted) < _SATURATED)
    if not saturated.any():
        return False
    held = ~estimate.uncertainty.covariance.free

    def rank(at: Array, rows: Mask) -> int:
        jacobian = fit.linearize(at)[1]
        sizes = abs(jacobian).sum(axis=1)
        weights = np.where(rows & (sizes > 1e-300), 1 / sizes, 0)
        return Covariance.of_jacobian(scale_rows(weights, jacobian), held).rank

    every = np.ones(len(saturated), np.bool_)
    return rank(x, ~saturated) < max(rank(x, every), rank(_SHRINKING * x, every))
