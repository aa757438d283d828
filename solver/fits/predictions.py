"""Predictions: the response at new rows, or the predictor that gives a response.

The second reads the bands sideways, which for a line is Fieller's interval. So it is lopsided where
the curve bends, and open where the band never leaves the response.
"""

from collections.abc import Callable

import numpy as np

from solver.errors import InputError
from solver.fits.bands import Band, Bands
from solver.fits.checking import CheckedFit
from solver.fits.estimates import Estimate
from solver.fits.new_rows import ON_OTHER_ROWS, NewRows, model_by_row
from solver.fits.records import Predictions, listed, pairs
from solver.newton.bounds import Bounds
from solver.objective import Array, Mask

CURVE_POINTS = 200
# Beyond the data, in spans of the predictor: how far a value is sought, and the end of an interval.
_EXTRAPOLATION = 0.5
_OUTWARD = _EXTRAPOLATION * 2.0 ** np.arange(-12, 14.5, 0.5)
_TOWARD_ZERO = np.geomspace(1e-6, 1, 25)
_SECTIONS, _PASSES = 8, 12
_MOST_SHOWN = 5


@np.errstate(all="ignore")
def predict_at(
    fit: CheckedFit, x: Array, bounds: Bounds, confidence: float, rows: NewRows
) -> Predictions:
    return predict(Estimate.at(fit, x, bounds, confidence), rows)


def predict(estimate: Estimate, rows: NewRows) -> Predictions:
    model = model_by_row(estimate.fit)
    if not model.is_by_row(estimate.uncertainty.x):
        raise InputError("predict", ON_OTHER_ROWS)
    bands = Bands(estimate, model)
    if rows.sought is None:
        band, warnings = bands.at(rows.columns, rows.length), []
        undefined = ~np.isfinite(band.values) & (model.gaps(rows.columns, rows.length) == 0)
        if undefined.any():
            warnings.append(f"The model is not finite at {undefined.sum()} of the new rows.")
    else:
        band, warnings = _StandardCurve(bands, rows).read()
    return Predictions(
        name=rows.sought or estimate.fit.formula.response_expression,
        at=rows.given,
        values=listed(band.values),
        standard_errors=listed(band.errors),
        confidence=pairs(band.confidence),
        prediction=pairs(band.prediction),
        written=rows.scale.write(band.values) if rows.scale else None,
        warnings=warnings + bands.warnings([*rows.columns, *model.columns]),
    )


def places_along(column: Array) -> Array:
    """Enough to draw a curve over the column's range, on a linear axis or a logarithmic one."""
    places = np.linspace(column.min(), column.max(), CURVE_POINTS)
    if column.min() > 0:
        places = np.union1d(places, np.geomspace(column.min(), column.max(), CURVE_POINTS))
    return places


class _StandardCurve:
    """Arrays have a row for each response, and a column for each place along the predictor."""

    def __init__(self, bands: Bands, rows: NewRows) -> None:
        assert rows.sought is not None
        assert rows.responses is not None
        self._bands, self._sought, self._responses = bands, rows.sought, rows.responses[:, None]
        self._others = {n: rows.columns[n] for n in bands.columns if n in rows.columns}
        column = bands.estimate.fit.data[rows.sought]
        self._low, self._high = low, high = float(column.min()), float(column.max())
        self._span = span = high - low or abs(high) or 1
        outside = [low - span * _OUTWARD, high + span * _OUTWARD, max(low, 0) * _TOWARD_ZERO]
        self._places = np.unique(np.concatenate([places_along(column), *outside]))

    def read(self) -> tuple[Band, list[str]]:
        places, responses = self._places, self._responses
        grid = self._at(np.tile(places, (len(responses) if self._others else 1, 1)))
        usable = self._usable(grid.values)
        cells, warnings = self._cells(grid.values, usable)
        left, right = places[cells], places[cells + 1]
        side = np.take_along_axis(grid.values > responses, cells[:, None], 1)
        roots = self._boundary(left, right, lambda band: (band.values > responses) != side)
        step = 1e-4 * (right - left)
        near = self._at(roots[:, None] + step[:, None] * [-1, 0, 1])
        slopes = (near.values[:, 2] - near.values[:, 0]) / (2 * step)
        # At a jump or a pole the curve passes the response, and never meets it.
        heights = np.broadcast_to(grid.values, (len(roots), len(places)))
        rise = abs(np.diff(np.take_along_axis(heights, cells[:, None] + np.arange(2), 1)))[:, 0]
        is_met = abs(near.values[:, 1] - responses[:, 0]) <= 1e-6 * rise
        warnings += self._warning((cells >= 0) & ~is_met, "the curve jumps past it, so it is null")
        roots = np.where((cells >= 0) & is_met, roots, np.nan)
        margin = 1e-9 * self._span
        beyond = (roots < self._low - margin) | (roots > self._high + margin)
        warnings += self._warning(beyond, f"{self._sought} lies beyond the data, by extrapolation")
        intervals = [
            np.column_stack([self._end(roots, grid, usable, field, way) for way in (-1, 1)])
            for field in ("confidence", "prediction")
        ]
        for ends, band in zip(intervals, (near.confidence, near.prediction), strict=True):
            ends[np.isnan(roots + band[:, 1, 0])] = np.nan
        return Band(roots, near.errors[:, 1] / abs(slopes) + 0 * roots, *intervals), warnings

    def _at(self, places: Array) -> Band:
        columns = {name: np.repeat(v, places.shape[1]) for name, v in self._others.items()}
        band = self._bands.at(columns | {self._sought: places.ravel()}, places.size)
        return Band(*(part.reshape(places.shape + part.shape[1:]) for part in band))

    def _usable(self, values: Array) -> Mask:
        """Beyond the data, the curve is followed only while it keeps its direction."""
        usable = np.isfinite(values)
        first, last = self._places.searchsorted([self._low, self._high])
        for outward in (slice(first + 1, None, -1), slice(last - 1, None)):
            steps = np.diff(values[:, outward])
            goes_on = np.sign(steps[:, 1:]) * np.sign(steps[:, :1]) >= 0
            usable[:, outward][:, 2:] &= np.logical_and.accumulate(goes_on, axis=1)
        return usable

    def _cells(self, values: Array, usable: Mask) -> tuple[np.typing.NDArray[np.intp], list[str]]:
        """The place after which the curve meets each response, or -1 unless there is just one."""
        is_above = values > self._responses
        crosses = (is_above[:, 1:] != is_above[:, :-1]) & usable[:, 1:] & usable[:, :-1]

        def within(margin: float) -> Mask:
            inside = (self._places >= self._low - margin) & (self._places <= self._high + margin)
            found: Mask = crosses & inside[1:] & inside[:-1]
            return found

        measured = within(0)
        crosses = np.where(
            measured.any(axis=1, keepdims=True), measured, within(_EXTRAPOLATION * self._span)
        )
        counts, is_given = crosses.sum(axis=1), ~np.isnan(self._responses[:, 0])
        warnings = [
            *self._warning(
                is_given & (counts == 0), "it is out of the curve's range, so it is null"
            ),
            *self._warning(counts > 1, "the curve meets it more than once, so it is null"),
        ]
        if not is_given.all():
            warnings.append(f"Empty or not finite: {(~is_given).sum()} of the responses.")
        return np.where(counts == 1, crosses.argmax(axis=1), -1), warnings

    def _end(self, roots: Array, grid: Band, usable: Mask, field: str, way: int) -> Array:
        """The nearest place on this side at which the band has left the response."""

        def has_left(band: Band) -> Mask:
            low, high = np.moveaxis(getattr(band, field), -1, 0)
            left: Mask = (self._responses < np.minimum(low, band.values)) | (
                self._responses > np.maximum(high, band.values)
            )
            return left

        places, ahead = self._places[::way], (way * (self._places - roots[:, None]) > 0)[:, ::way]
        is_open = np.logical_and.accumulate(usable[:, ::way] | ~ahead, axis=1)
        is_outside = has_left(grid)[:, ::way] & ahead & is_open
        first, closes = is_outside.argmax(axis=1), is_outside.any(axis=1)
        inner = way * np.fmax(way * places[first - 1], way * roots)
        ends = self._boundary(np.where(first > 0, inner, roots), places[first], has_left)
        return np.where(closes, ends, way * np.inf)

    def _boundary(self, inner: Array, outer: Array, is_past: Callable[[Band], Mask]) -> Array:
        """Where a test first holds, between places where it does not and places where it does."""
        rows, shares = np.arange(len(inner)), np.linspace(0, 1, _SECTIONS + 1)
        for _ in range(_PASSES):
            places = inner[:, None] + (outer - inner)[:, None] * shares
            past = is_past(self._at(places[:, 1:]))
            past[:, -1] = True
            first = past.argmax(axis=1)
            inner, outer = places[rows, first], places[rows, first + 1]
        return (inner + outer) / 2

    def _warning(self, chosen: Mask, fault: str) -> list[str]:
        if not (count := int(chosen.sum())):
            return []
        shown = ", ".join(f"{value:.6g}" for value in self._responses[chosen, 0][:_MOST_SHOWN])
        more = f" and {count - _MOST_SHOWN} more" if count > _MOST_SHOWN else ""
        return [f"For the response {shown}{more}: {fault}."]
