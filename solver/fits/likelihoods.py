"""The uncertainty of a problem whose objective is a log-likelihood or a chi-squared."""

import math

import numpy as np
from scipy.sparse import diags_array
from scipy.special import ndtri

from solver.expressions.engines.jacobians import Matrix
from solver.fits.covariance import SINGULAR_PIVOT, Covariance
from solver.fits.profiles import Threshold
from solver.fits.questions import Questions, Run
from solver.fits.records import Statistics
from solver.fits.uncertainty import UNCONFIRMED, Uncertainty, answer, on_bounds
from solver.linalg import EPSILON, LARGEST_DENSE_ORDER
from solver.linalg.implicit import ImplicitMatrix
from solver.newton.records import Point, Result
from solver.objective import Array

# How far each rises at one standard error.
_UNITS = {"likelihood": 0.5, "chi_squared": 1.0}
# What is left of the gradient, and the error of differences, lift a flat direction's pivot so far.
_FLAT_PIVOT = 1e-6


@np.errstate(all="ignore")
def likelihood_statistics(
    form: str, questions: Questions, run: Run, result: Result
) -> tuple[Statistics, list[str]]:
    """The covariance is the inverse of the observed information."""
    unit, reach = _UNITS[form], float(ndtri((1 + questions.confidence) / 2))
    information = _hessian(run, result.x) * ((-0.5 if run.maximize else 0.5) / unit)
    pivot = SINGULAR_PIVOT if result.point is Point.MINIMUM else _FLAT_PIVOT
    covariance = Covariance.of_information(information, on_bounds(result.x, run.bounds), pivot)
    variance = 1 if math.isfinite(result.f) else math.nan
    uncertainty = Uncertainty(result.x, covariance, variance, reach)
    threshold = Threshold(unit, reach, EPSILON * abs(result.f))
    answers, warnings = answer(questions, uncertainty, threshold, run, result)
    return Statistics(*answers), warnings + ([] if result.success else [UNCONFIRMED])


def _hessian(run: Run, x: Array) -> Matrix:
    """One that is known only by products or differences is formed, or is NaN if it is too large."""
    is_large = x.size > LARGEST_DENSE_ORDER
    if not (is_large and getattr(run.objective, "lacks_hessian", False)):
        hessian = run.objective.hessian(x)
        if not isinstance(hessian, ImplicitMatrix):
            return hessian
        if not is_large:
            return hessian.toarray()
    return diags_array(np.full(x.size, np.nan), format="csr")
