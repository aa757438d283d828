"""The uncertainty of a fit that is known only by a function for its residuals."""

import math

import numpy as np
from scipy.special import stdtrit

from solver.fits.covariance import Covariance
from solver.fits.profiles import Threshold
from solver.fits.questions import Questions, Run
from solver.fits.records import FitStatistics, finite
from solver.fits.uncertainty import UNCONFIRMED, Uncertainty, answer, on_bounds
from solver.linalg import EPSILON
from solver.newton.records import Result


@np.errstate(all="ignore")
def residual_statistics(
    questions: Questions, run: Run, result: Result
) -> tuple[FitStatistics, list[str]]:
    """As of a fit by least squares whose noise is estimated from its residuals."""
    linearized = run.objective.residuals(result.x)
    assert linearized is not None
    residuals, slopes = linearized
    covariance = Covariance.of_jacobian(slopes, on_bounds(result.x, run.bounds))
    rows, rss = residuals.size, float(residuals @ residuals)
    dof = rows - covariance.rank
    variance = rss / dof if dof > 0 else math.nan
    reach = float(stdtrit(dof, (1 + questions.confidence) / 2))
    uncertainty = Uncertainty(result.x, covariance, variance, reach)
    # The data are not seen, so the terms that cancel in a residual are judged by its slopes.
    rounding = EPSILON * float(abs(residuals) @ abs(slopes) @ abs(result.x))
    threshold = Threshold(variance, reach, rounding)
    answers, warnings = answer(questions, uncertainty, threshold, run, result)
    misfit = rows * float(np.log(rss / rows))
    statistics = FitStatistics(
        *answers,
        rss=finite(rss),
        dof=dof,
        rows=rows,
        aic=finite(misfit + 2 * covariance.rank),
        bic=finite(misfit + math.log(rows) * covariance.rank),
        r_squared=None,
        reduced_chi_squared=finite(variance),
        predictions=None,
    )
    return statistics, warnings + ([] if result.success else [UNCONFIRMED])
