"""All that is said of a finished fit: its statistics, whether it is poor, and warnings."""

import math
from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.expressions import ExpressionError, quote_name
from solver.expressions.analyses.structure import is_quadratic
from solver.expressions.base.text import is_text
from solver.fits.checking import CheckedFit
from solver.fits.diagnostics import loss_of_a_constant, poor_fit_warning
from solver.fits.estimates import Estimate
from solver.fits.losses import LOSSES
from solver.fits.new_rows import NewRows
from solver.fits.predictions import predict
from solver.fits.profiles import Threshold
from solver.fits.questions import Questions, Run
from solver.fits.records import FitStatistics, Predictions, finite
from solver.fits.separation import SEPARATION, is_separated
from solver.fits.uncertainty import UNCONFIRMED, answer
from solver.newton.records import Point, Result, Termination
from solver.newton.reports import IFAIL

NEARLY_ZERO = 1e-9
OFF_CENTRE = 2  # times a column's span
# The point where such a run stopped says nothing of the model.
_CUT_SHORT = {
    Termination.CANCELLED,
    Termination.EVALUATION_LIMIT,
    Termination.NOT_FINITE,
    Termination.STOPPED,
    Termination.TIME_LIMIT,
}


class Assessment(NamedTuple):
    statistics: FitStatistics
    is_poor: bool | None


@np.errstate(all="ignore")
def assess_fit(
    fit: CheckedFit, questions: Questions, new_rows: NewRows | None, run: Run, result: Result
) -> Assessment:
    """Adds its warnings to the result, and withdraws a success that is only separation."""
    estimate = Estimate.at(fit, result.x, run.bounds, questions.confidence)
    is_cut_short = not result.success and result.termination in _CUT_SHORT
    if separated := not is_cut_short and is_separated(estimate):
        result.success, result.point, result.message = False, Point.UNCONFIRMED, SEPARATION
        result.termination, result.ifail = Termination.UNBOUNDED, IFAIL[Termination.UNBOUNDED]
    if separated or not math.isfinite(result.f):
        estimate = estimate.without_errors()
    points, uncertainty, dof = estimate.points, estimate.uncertainty, estimate.dof
    loss = LOSSES[fit.loss]
    threshold = Threshold(math.nan, uncertainty.reach)
    if questions.profiles:
        unit = uncertainty.variance * (1 if fit.is_absolute else loss.curvature(points))
        threshold = Threshold(unit, uncertainty.reach, fit.rounding)
    answers, warnings = answer(questions, uncertainty, threshold, run, result)
    warnings = [SEPARATION] if separated else warnings + _fit_warnings(estimate, result)
    predictions = None if new_rows is None else _predictions(estimate, new_rows, warnings)
    rows, baseline = len(fit.observed), float(loss_of_a_constant(fit.loss, points))
    is_varied = (fit.observed != fit.observed[0]).any()  # else the baseline is only rounding
    is_chi_squared = fit.is_absolute and fit.loss == "squares"
    misfit = result.f if is_chi_squared else loss.misfit(points, result.f)
    statistics = FitStatistics(
        *answers,
        rss=finite(np.sum(points.scaled_residuals**2)),
        dof=dof,
        rows=rows,
        aic=finite(misfit + 2 * (rows - dof)),
        bic=finite(misfit + math.log(rows) * (rows - dof)),
        r_squared=finite(1 - result.f / baseline) if baseline > 0 and is_varied else None,
        reduced_chi_squared=finite(loss.chi_squared(points) / dof) if dof > 0 else None,
        predictions=predictions,
    )
    result.warnings += warnings
    if is_cut_short:
        return Assessment(statistics, None)
    if poor := poor_fit_warning(fit, points, result, baseline, dof):
        result.warnings.insert(0, poor)
    return Assessment(statistics, poor is not None)


def _predictions(estimate: Estimate, rows: NewRows, warnings: list[str]) -> Predictions | None:
    """What shows only at the solution must not cost the user the fit."""
    try:
        predictions = predict(estimate, rows)
    except (InputError, ExpressionError) as error:
        warnings.append(f"No predictions. {error.message}")
        return None
    warnings += predictions.warnings
    return predictions


def _fit_warnings(estimate: Estimate, result: Result) -> list[str]:
    fit, fitted, warnings = estimate.fit, estimate.points.fitted, []
    if estimate.dof <= 0 and LOSSES[fit.loss].variance is not None and not fit.is_absolute:
        warnings.append(
            f"The parameters use up all {len(fit.observed)} rows, so the noise is unknown and "
            "there are no standard errors. Add rows, or fix a parameter."
        )
    if result.success:
        return warnings
    if fit.loss == "poisson" and fitted.min() <= NEARLY_ZERO * fitted.max():
        warnings.append(
            "The poisson loss needs a model above zero. Give an x0 that makes it so, "
            "and give any background a lower bound of 0."
        )
    if fit.loss == "binomial" and (fitted * (1 - fitted)).min() <= NEARLY_ZERO:
        warnings.append(
            "The binomial loss needs a model between 0 and 1. Put it inside expit(…), "
            "or give an x0 and bounds that keep it there."
        )
    return [*warnings, *_centring_advice(fit), UNCONFIRMED]


def _centring_advice(fit: CheckedFit) -> list[str]:
    """For a linear model, name each column whose values lie close together and far from zero."""
    if not is_quadratic(fit.checked.tree):
        return []
    advice = []
    for name in fit.predictors:
        column, shown = fit.data[name], quote_name(name)
        if column.ndim != 1 or is_text(column):
            continue
        middle, span = float(column.mean()), float(np.ptp(column))
        if 0 < OFF_CENTRE * span < abs(middle):
            rounded = round(middle, 1 - math.floor(math.log10(span)))
            centred = f"({shown} {'-' if middle > 0 else '+'} {abs(rounded):.15g})"
            advice.append(
                f"Centre {shown}: write {centred} in its place. "
                "Its values are so far from zero that its powers can hardly be told apart."
            )
    return advice
