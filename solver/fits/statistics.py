"""The uncertainty of a finished fit, and its fitted values."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from solver.expressions import ExpressionError, check, quote_name
from solver.expressions.analyses.structure import is_quadratic
from solver.expressions.base.text import is_text
from solver.expressions.compiled import build_vector
from solver.fits.checking import CheckedFit
from solver.fits.covariance import inverse_gram
from solver.fits.losses import LOSSES, Loss, Points
from solver.fits.records import FitStatistics
from solver.newton.records import Result
from solver.objective import Array

Mask = NDArray[np.bool_]
# The upper end of a 95% interval.
QUANTILE = 0.975
CURVE_POINTS = 200
NEARLY_ZERO = 1e-9
OFF_CENTRE = 2  # times a column's span


@np.errstate(all="ignore")
def fit_statistics(fit: CheckedFit, result: Result) -> tuple[FitStatistics, list[str]]:
    """With warnings that say why any of them is not known."""
    loss, rows = LOSSES[fit.loss], len(fit.observed)
    points = Points(fit.observed, _fitted(fit, result.x), fit.sigma)
    jacobian = build_vector(fit.model).jacobian(result.x) * loss.row_weights(points)[:, None]
    held = (result.x == result.lower) | (result.x == result.upper)
    steep = ~held & ~np.isfinite(jacobian).all(axis=0)
    free = ~held & ~steep

    covariance = np.full((len(free), len(free)), np.nan)
    covariance[np.ix_(free, free)], rank = inverse_gram(jacobian[:, free])
    unknown = free & np.isnan(covariance.diagonal())
    estimated = rank + int(steep.sum())
    dof = rows - estimated
    correlation = _correlation(covariance)
    variance, reach = _spread(loss, points, dof)
    covariance *= variance if math.isfinite(result.f) else math.nan
    errors = np.sqrt(covariance.diagonal())
    misfit = loss.misfit(points, result.f)
    intervals = np.column_stack([result.x - reach * errors, result.x + reach * errors]).tolist()
    statistics = FitStatistics(
        standard_errors=_listed(errors),
        covariance=_listed(covariance),
        correlation=_listed(correlation),
        intervals=[pair if math.isfinite(pair[1] - pair[0]) else None for pair in intervals],
        rss=_finite(np.sum(points.scaled_residuals**2)),
        dof=dof,
        rows=rows,
        aic=_finite(misfit + 2 * estimated),
        bic=_finite(misfit + math.log(rows) * estimated),
    )
    warnings = _parameter_warnings(result, held, steep, unknown)
    return statistics, warnings + _fit_warnings(fit, result, points, dof)


def _fit_warnings(fit: CheckedFit, result: Result, points: Points, dof: int) -> list[str]:
    warnings = []
    if dof <= 0 and fit.loss != "poisson":
        warnings.append(
            f"The parameters use up all {len(fit.observed)} rows, so the noise is unknown and "
            "there are no standard errors. Add rows, or fix a parameter."
        )
    if result.success:
        return warnings
    if fit.loss == "poisson" and points.fitted.min() <= NEARLY_ZERO * points.fitted.max():
        warnings.append(
            "The poisson loss needs a model above zero. Give an x0 that makes it so, "
            "and give any background a lower bound of 0."
        )
    warnings += _centring_advice(fit)
    warnings.append("The statistics hold only at a minimum, and this one is not confirmed.")
    return warnings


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


def _spread(loss: Loss, points: Points, dof: int) -> tuple[float, float]:
    """The factor on (JᵀW²J)⁻¹, and how many standard errors a 95% interval reaches."""
    if loss.variance is None:
        return 1, float(ndtri(QUANTILE))
    if dof <= 0:
        return math.nan, math.nan
    return loss.variance(points, dof), float(stdtrit(dof, QUANTILE))


def _correlation(covariance: Array) -> Array:
    spread = np.sqrt(covariance.diagonal())
    correlation: Array = np.clip(covariance / np.outer(spread, spread), -1, 1)
    np.fill_diagonal(correlation, spread / spread)
    return correlation


def _parameter_warnings(result: Result, held: Mask, steep: Mask, unknown: Mask) -> list[str]:
    fixed = result.lower == result.upper
    reasons = (
        (fixed, "fixed by equal bounds."),
        (held & ~fixed, "on a bound. The other errors take the bound as exact."),
        (steep, "the model's slope is not finite here."),
        (
            unknown,
            "not identifiable from these data. Fix or remove one, or simplify the model. "
            "If one is meant to be a column, check its spelling.",
        ),
    )
    names = result.variables or [f"x[{i}]" for i in range(len(held))]
    return [
        f"No standard error for {', '.join(names[i] for i in np.flatnonzero(mask))}: {reason}"
        for mask, reason in reasons
        if mask.any()
    ]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _listed(values: Array) -> Any:
    finite = np.isfinite(values)
    return (values if finite.all() else np.where(finite, values, np.array(None))).tolist()


def fitted_values(fit: CheckedFit, x: Array) -> dict[str, Any]:
    """The data beside the model at `x`, on the scale of the formula's left side."""
    fitted = _fitted(fit, x)
    return {
        "observed": fit.observed,
        "fitted": fitted,
        "residuals": fit.observed - fitted,
        "data": fit.data,
        "response": fit.formula.response_expression,
        "predictors": fit.predictors,
        "curve": _curve(fit, x, fitted),
    }


def _fitted(fit: CheckedFit, x: Array) -> Array:
    return np.full(fit.observed.shape, build_vector(fit.model).value(x))


def _curve(fit: CheckedFit, x: Array, fitted: Array) -> dict[str, Array] | None:
    """The model between the points, if it is a function of one column, row by row."""
    if len(fit.predictors) != 1 or fit.data[fit.predictors[0]].shape != fitted.shape:
        return None
    name = fit.predictors[0]
    column = fit.data[name]
    if is_text(column):
        return None
    places = np.linspace(column.min(), column.max(), CURVE_POINTS)
    if column.min() > 0:
        places = np.union1d(places, np.geomspace(column.min(), column.max(), CURVE_POINTS))
    # A model such as a*x/mean(x) changes with the other rows, which some of its own points show.
    known = slice(None, None, len(column) // CURVE_POINTS + 1)
    probes = np.concatenate([places, column[known]])
    try:
        model = check(
            fit.formula.model,
            len(x),
            fit.variables,
            fit.data | {name: probes},
            fit.limits,
            vector=True,
        )
    except ExpressionError:
        return None
    values = build_vector(model).value(x)
    if values.shape != probes.shape or not np.allclose(
        values[len(places) :], fitted[known], 1e-9, 0
    ):
        return None
    return {"x": places, "y": values[: len(places)]}
