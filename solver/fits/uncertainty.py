"""From a covariance to errors, intervals and derived quantities, for fits and likelihoods alike."""

import math
from dataclasses import dataclass

import numpy as np

from solver.expressions import Checked
from solver.expressions.compiled import build_vector
from solver.expressions.engines.jacobians import Matrix
from solver.fits.covariance import Covariance
from solver.fits.profiles import Threshold, profile_intervals
from solver.fits.questions import Questions, Run
from solver.fits.records import Derived, Intervals, Numbers, finite, listed, pairs
from solver.linalg import LARGEST_DENSE_ORDER
from solver.newton.bounds import Bounds
from solver.newton.records import Result
from solver.objective import Array, Mask

LARGEST_MATRIX = 1000
UNCONFIRMED = "The statistics hold only at a minimum, and this one is not confirmed."
_MOST_NAMED = 20
_SIDES = np.array([-1.0, 1.0])

# The fields of `Statistics`, in their order.
Answers = tuple[
    Numbers, list[Numbers] | None, list[Numbers] | None, Intervals, float, dict[str, Derived] | None
]


@dataclass(frozen=True, slots=True)
class Uncertainty:
    """`variance` is the factor on the covariance, and an interval spans ± `reach` errors."""

    x: Array
    covariance: Covariance
    variance: float
    reach: float
    is_whole: bool = False  # the matrices are given at any size

    def errors_of(self, gradients: Matrix) -> Array:
        return np.sqrt(self.variance * self.covariance.of_functions(gradients))

    def around(self, values: Array, errors: Array) -> Array:
        """Rows of [low, high], with NaN for those that are not finite."""
        reach = self.reach * errors + 0 * (errors + values)
        ends: Array = values[:, None] + reach[:, None] * _SIDES
        return ends

    def derive(self, checked: Checked) -> Derived:
        value, gradient = build_vector(checked).linearize(self.x)
        error = self.errors_of(gradient) + 0 * value
        return Derived(finite(value[0]), finite(error[0]), pairs(self.around(value, error))[0])


def on_bounds(x: Array, bounds: Bounds) -> Mask:
    held: Mask = (x == bounds.lower) | (x == bounds.upper)
    return held


def answer(
    questions: Questions, uncertainty: Uncertainty, threshold: Threshold, run: Run, result: Result
) -> tuple[Answers, list[str]]:
    """With warnings that say why any of them is not known."""
    covariance, x = uncertainty.covariance, result.x
    errors = np.sqrt(covariance.diagonal() * uncertainty.variance)
    ends, warnings = uncertainty.around(x, errors), _parameter_warnings(result, covariance)
    if questions.profiles:
        ends, more = profile_intervals(run, result, threshold, covariance, ends)
        warnings += more
    matrix = correlation = derived = None
    if x.size <= LARGEST_MATRIX or uncertainty.is_whole:
        unscaled = covariance.matrix()
        matrix, correlation = (
            listed(unscaled * uncertainty.variance),
            listed(_correlation(unscaled)),
        )
    if questions.derived:
        derived = {name: uncertainty.derive(text) for name, text in questions.derived.items()}
        if math.isfinite(uncertainty.variance) and (
            lacking := [name for name, found in derived.items() if found.interval is None]
        ):
            warnings.append(
                f"No standard error for {_some(lacking)}: not finite at these parameters, "
                "or not identifiable from these data."
            )
    answers = listed(errors), matrix, correlation, pairs(ends), questions.confidence, derived
    return answers, warnings


def _correlation(covariance: Array) -> Array:
    spread = np.sqrt(covariance.diagonal())
    correlation: Array = np.clip(covariance / np.outer(spread, spread), -1, 1)
    np.fill_diagonal(correlation, spread / spread)
    return correlation


def _parameter_warnings(result: Result, covariance: Covariance) -> list[str]:
    if (known := covariance.known).all():
        return []
    if known.size > LARGEST_DENSE_ORDER and covariance.unknown.any() and not known.any():
        return [f"No standard errors: they are found for up to {LARGEST_DENSE_ORDER} parameters."]
    fixed, held = result.lower == result.upper, ~covariance.free & ~covariance.unknown
    reasons = (
        (fixed, "fixed by equal bounds."),
        (held & ~fixed, "on a bound. The other errors take the bound as exact."),
        (covariance.unknown, "the model's slope is not finite here."),
        (
            covariance.free & ~known,
            "not identifiable from these data. Fix or remove one, or simplify the model. "
            "If one is meant to be a column, check its spelling.",
        ),
    )
    names = result.variables or [f"x[{i}]" for i in range(len(held))]
    return [
        f"No standard error for {_some([names[i] for i in np.flatnonzero(mask)])}: {reason}"
        for mask, reason in reasons
        if mask.any()
    ]


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
