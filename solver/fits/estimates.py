"""A fit at one point: its rows, and the uncertainty of its parameters."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from solver.blocks import find_blocks
from solver.expressions.compiled import build_vector
from solver.expressions.engines.jacobians import scale_rows
from solver.fits.checking import CheckedFit
from solver.fits.covariance import Covariance
from solver.fits.losses import LOSSES, Points
from solver.fits.uncertainty import Uncertainty, on_bounds
from solver.newton.bounds import Bounds
from solver.objective import Array


class Estimate(NamedTuple):
    fit: CheckedFit
    points: Points
    uncertainty: Uncertainty
    confidence: float
    dof: int

    @classmethod
    def at(cls, fit: CheckedFit, x: Array, bounds: Bounds, confidence: float) -> "Estimate":
        loss, (points, jacobian) = LOSSES[fit.loss], fit.linearize(x)
        if fit.varying is None:
            jacobian = scale_rows(loss.row_weights(points), jacobian)
        else:
            jacobian = build_vector(fit.varying.scaled_residuals).linearize(x)[1]
        # Programs rely on all statistics, at any size, of plain parameters and dense data.
        is_dense = all(isinstance(values, np.ndarray) for values in fit.data.values())
        is_whole = is_dense and not find_blocks(fit.variables or [])
        covariance = Covariance.of_jacobian(jacobian, on_bounds(x, bounds), is_whole)
        dof = len(fit.observed) - covariance.rank - int(np.count_nonzero(covariance.unknown))
        quantile = (1 + confidence) / 2
        if loss.variance is None or fit.is_absolute:
            variance, reach = 1.0, float(ndtri(quantile))
        elif dof > 0:
            variance, reach = float(loss.variance(points, dof)), float(stdtrit(dof, quantile))
        else:
            variance = reach = math.nan
        if not np.isfinite(points.scaled_residuals).all():
            variance = math.nan
        return cls(
            fit, points, Uncertainty(x, covariance, variance, reach, is_whole), confidence, dof
        )

    def without_errors(self) -> "Estimate":
        return self._replace(uncertainty=replace(self.uncertainty, variance=math.nan))
