"""What statistics add to a result. Whatever is not known is None, or NaN in an array."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from solver.objective import Array

Numbers = list[float | None]
Intervals = list[Numbers | None]
Rows = Annotated[Array, "rows"]  # a matrix, which as lists would take six times the memory


@dataclass(frozen=True, slots=True)
class Derived:
    value: float | None
    standard_error: float | None
    interval: Numbers | None


@dataclass(frozen=True, slots=True)
class Predictions:
    name: str
    """What is predicted: the formula's left side, or the predictor if responses were given."""
    at: dict[str, list[Any]]
    """The columns that were given, with one entry for each value."""
    values: Numbers
    standard_errors: Numbers
    """From the uncertainty of the curve alone, as is `confidence`."""
    confidence: Intervals
    """A [low, high] for the true curve. A side that never closes is null."""
    prediction: Intervals
    """The same for one new measurement, with its own noise."""
    written: list[str | None] | None
    """The values as dates or times, where those are what is predicted."""
    warnings: list[str]


@dataclass(frozen=True, slots=True)
class Statistics:
    standard_errors: Numbers
    covariance: list[Numbers] | None
    """Null above 1000 variables, as is `correlation`, but in a dense fit of scalars or of `x`."""
    correlation: list[Numbers] | None
    intervals: Intervals
    """A [low, high] for each parameter. A side of a profile that never closes is null."""
    confidence: float
    """The level of every interval and band."""
    derived: dict[str, Derived] | None


@dataclass(frozen=True, slots=True)
class FitStatistics(Statistics):
    rss: float | None
    dof: int
    rows: int
    aic: float | None
    bic: float | None
    r_squared: float | None
    """One less the share that the fit leaves of the loss of the best constant."""
    reduced_chi_squared: float | None
    """`rss` over `dof`. For counts and shares, Pearson's statistic over `dof`."""
    predictions: Predictions | None


@dataclass(frozen=True, slots=True)
class DerivedByGroup:
    values: Array
    standard_errors: Array


@dataclass(frozen=True, slots=True)
class Groups:
    """One entry for each group, in order of first appearance. Null where it was not fitted."""

    by: str
    """The column that holds the `keys`."""
    keys: list[str | float]
    success: list[bool]
    f: Array
    r_squared: Array
    x: Rows
    standard_errors: Rows
    derived: dict[str, DerivedByGroup] | None
    predictions: Predictions | None
    """Of the request's `predict`, with an entry for each new row. `at` names its group."""
    confidence: float
    """The level of the bands of every prediction and curve."""


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def listed(values: Array) -> Any:
    known = np.isfinite(values)
    return (values if known.all() else np.where(known, values, np.array(None))).tolist()


def pairs(ends: Array) -> Intervals:
    """Of rows [low, high]. An infinite end is open, and NaN leaves the whole pair unknown."""
    return [
        None if math.isnan(low) or math.isnan(high) else [finite(low), finite(high)]
        for low, high in ends.tolist()
    ]
