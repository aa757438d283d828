"""What a plot or a table of a fit shows: its rows, and its curves with their bands."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from solver.blocks import label_of
from solver.expressions import ExpressionError
from solver.expressions.base.text import is_text
from solver.expressions.subscripts import group_columns
from solver.fits.bands import Bands
from solver.fits.checking import CheckedFit
from solver.fits.estimates import Estimate
from solver.fits.new_rows import model_by_row
from solver.fits.predictions import places_along
from solver.fits.records import pairs
from solver.newton.bounds import Bounds
from solver.objective import Array
from solver.tables.times import TimeScale

MOST_CURVES = 100


@np.errstate(all="ignore")
def fitted_values(
    fit: CheckedFit, x: Array, bounds: Bounds, confidence: float, scales: Mapping[str, TimeScale]
) -> dict[str, Any]:
    """The data beside the model at `x`, on the scale of the formula's left side."""
    points, model = fit.at(x), model_by_row(fit)
    predictor, group = _axes(fit, model.columns)
    curves: list[dict[str, Any]] = []
    with suppress(ExpressionError):  # the curves may pass a limit that the rows did not
        is_few = group is None or len(np.unique(fit.data[group])) <= MOST_CURVES
        if predictor is not None and is_few and model.is_by_row(x):
            bands = Bands(Estimate.at(fit, x, bounds, confidence), model)
            curves = _curves(bands, predictor, group, scales.get(predictor))
    dated = {name: scale for name, scale in scales.items() if name in fit.data}
    return {
        "observed": fit.observed,
        "fitted": points.fitted,
        "residuals": fit.observed - points.fitted,
        "sigma": points.sigma if fit.weighing and fit.weighing.field == "sigma" else None,
        "data": fit.data,
        "written": {name: scale.write(fit.data[name]) for name, scale in dated.items()},
        "scales": {name: scale.describe() for name, scale in dated.items()},
        "response": fit.formula.response_expression,
        "predictors": fit.predictors,
        "predictor": predictor,
        "group": group,
        "confidence": confidence,
        "curve": curves[0] if curves and group is None else None,
        "curves": curves,
    }


def _axes(fit: CheckedFit, columns: list[str]) -> tuple[str | None, str | None]:
    """The one numeric predictor, and the one column of groups, as far as there are such."""
    if any(fit.data[name].ndim != 1 for name in columns):
        return None, None
    picking = group_columns(fit.formula.model, fit.variables, fit.limits)
    groups = [name for name in columns if name in picking or is_text(fit.data[name])]
    numeric = [name for name in columns if name not in groups]
    if len(groups) > 1:
        return None, None
    return numeric[0] if len(numeric) == 1 else None, groups[0] if groups else None


def _curves(
    bands: Bands, predictor: str, group: str | None, scale: TimeScale | None
) -> list[dict[str, Any]]:
    """One for each group in order of first appearance, over the range of its own rows."""
    data = bands.estimate.fit.data
    keys = np.zeros(len(data[predictor])) if group is None else data[group]
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    places = [places_along(data[predictor][keys == keys[first]]) for first in firsts]
    lengths = list(map(len, places))
    columns = {predictor: np.concatenate(places)}
    if group is not None:
        columns[group] = np.repeat(keys[firsts], lengths)
    band = bands.at(columns, sum(lengths))
    parts = (np.split(part, np.cumsum(lengths)[:-1]) for part in band)
    return [
        {
            "group": None if group is None else label_of(key),
            "x": x,
            "y": y,
            "confidence": _band(confidence),
            "prediction": _band(prediction),
            "written": scale and scale.write(x),
        }
        for key, x, y, _, confidence, prediction in zip(
            keys[firsts].tolist(), places, *parts, strict=True
        )
    ]


def _band(ends: Array) -> Any:
    return None if np.isnan(ends).all() else pairs(ends)
