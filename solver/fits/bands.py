"""A fitted model at new rows, with bands for the true curve and for one new measurement."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, expit, gammaincc, logit

from solver.expressions.compiled import build_vector
from solver.fits.checking import Data
from solver.fits.estimates import Estimate
from solver.fits.losses import LOSSES
from solver.fits.new_rows import RowFunction, weighing_by_row
from solver.objective import Array

_HALVINGS = 36


class Band(NamedTuple):
    """NaN for what is not known. The bands have rows of [low, high]."""

    values: Array
    errors: Array
    confidence: Array
    prediction: Array


class Bands:
    def __init__(self, estimate: Estimate, model: RowFunction) -> None:
        self.estimate, self.model = estimate, model
        self._fit, self._uncertainty = estimate.fit, estimate.uncertainty
        self._weighing = weighing = weighing_by_row(estimate.fit)
        self._is_by_row = weighing is None or weighing.is_by_row(self._uncertainty.x)
        self._response = self._fit.formula.response_expression.strip("`")
        needed = (*model.columns, *(weighing.columns if weighing else ()))
        self.columns = [name for name in needed if name != self._response]

    def at(self, columns: Data, rows: int) -> Band:
        values, jacobian = build_vector(self.model.at(columns)).linearize(self._uncertainty.x)
        values = values + self.model.gaps(columns, rows)
        errors = self._uncertainty.errors_of(jacobian) + 0 * values
        weighing = self._weighing_at({**columns, self._response: values}, rows)
        confidence = self._confidence(values, errors)
        return Band(values, errors, confidence, self._prediction(values, errors, weighing))

    def warnings(self, given: list[str]) -> list[str]:
        """Why there is no band for a new measurement, if these columns do not tell its noise."""
        if self._fit.weighing is None:
            return []
        field = self._fit.weighing.field
        if not self._is_by_row:
            return [f"No prediction band: {field} at one row depends on the others."]
        if lacking := " and ".join(map(repr, self._lacking([*given, self._response]))):
            return [
                f"No prediction band: it needs the new rows' {field}. Add {lacking} to predict."
            ]
        return []

    def _lacking(self, given: list[str]) -> list[str]:
        """A column that never changes need not be given."""
        assert self._weighing is not None
        absent = ((n, self._fit.data[n]) for n in self._weighing.columns if n not in given)
        return [name for name, old in absent if old.ndim != 1 or (old != old[0]).any()]

    def _weighing_at(self, columns: dict[str, Array], rows: int) -> Array:
        """Each new row's sigma, or its trials."""
        if self._weighing is None:
            return np.ones(rows)
        if not self._is_by_row or self._lacking(list(columns)):
            return np.full(rows, np.nan)
        for name in set(self._weighing.columns).difference(columns):
            columns[name] = np.repeat(self._fit.data[name][:1], rows)
        return abs(self._weighing.values(columns, self._uncertainty.x, rows))

    def _confidence(self, values: Array, errors: Array) -> Array:
        """A share's band is symmetric in the logit, and that of exp(…) for counts in the log."""
        around, loss, tree = self._uncertainty.around, self._fit.loss, self._fit.model.tree
        if LOSSES[loss].variance is not None:
            return around(values, errors)
        plain = np.clip(around(values, errors), 0, 1 if loss == "binomial" else np.inf)
        if loss == "binomial":
            linked = expit(around(logit(values), errors / (values * (1 - values))))
        elif tree.nodes[tree.root].op is LOSSES[loss].inverse_link:
            linked = np.exp(around(np.log(values), errors / values))
        else:
            return plain
        return np.where(np.isfinite(linked), linked, plain)

    def _prediction(self, values: Array, errors: Array, weighing: Array) -> Array:
        """A count's band is its own quantiles, stretched by the uncertainty of its mean."""
        uncertainty, loss = self._uncertainty, self._fit.loss
        if LOSSES[loss].variance is not None:
            noise = np.sqrt(uncertainty.variance) * weighing
            return uncertainty.around(values, np.hypot(errors, noise))
        tails = (1 + np.array([-1, 1]) * self.estimate.confidence) / 2
        values, errors, trials = values[:, None], errors[:, None], weighing[:, None]
        is_share = loss == "binomial"
        variance = values * (1 - values) / trials if is_share else values
        counts = _count_quantiles(tails, values, trials if is_share else None)
        mean = trials * values
        stretch = np.sqrt(1 + errors**2 / np.where(variance > 0, variance, np.inf))
        # A count k stands for all from k - 1/2 to k + 1/2.
        stretched = np.rint(mean + (counts + 0.5 - mean) * stretch)
        band: Array = np.clip(stretched, 0, trials if is_share else np.inf) / trials
        return np.where(variance >= 0, band, np.nan) + 0.0


def _count_quantiles(tails: Array, means: Array, trials: Array | None) -> Array:
    """Of the Poisson or the binomial distribution, made continuous: round up for the true ones."""
    low = np.full((len(means), len(tails)), -1.0)
    high = low + (np.ceil(means + 10 * np.sqrt(means) + 50) if trials is None else trials + 1)
    for _ in range(_HALVINGS):
        k = (low + high) / 2
        below = gammaincc(k + 1, means) if trials is None else betainc(trials - k, k + 1, 1 - means)
        low, high = np.where(below < tails, (k, high), (low, k))
    found: Array = np.clip((low + high) / 2, -0.99, np.inf if trials is None else trials - 0.01)
    return found
