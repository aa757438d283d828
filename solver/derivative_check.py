"""Compare an objective's derivatives with differences, and name the elements that disagree.

Each difference is taken with a ladder of steps, and the rung that agrees best with the next gives
both the estimate and its uncertainty. So neither scale nor a large offset raises a false alarm.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from solver.linalg import EPSILON
from solver.newton.bounds import Bounds
from solver.newton.differences import Stencil
from solver.objective import Array, Hessian, Objective

LADDER = 10.0 ** -np.arange(3, 8)
TOLERANCE = 1e-5
MOST_VARIABLES = 200
MOST_ELEMENTS = 4_000_000  # variables checked times all variables
MOST_MISTAKES = 20


@dataclass(frozen=True, slots=True)
class Mistake:
    kind: Literal["gradient", "hessian"]
    row: int
    column: int | None
    given: float
    differences: float
    message: str


@dataclass(frozen=True, slots=True)
class DerivativeCheck:
    """The errors are the largest relative ones. Of a large problem, a sample is `checked`."""

    ok: bool
    gradient_error: float
    hessian_error: float
    mistakes: list[Mistake]
    checked: int


@np.errstate(all="ignore")
def check_derivatives(
    objective: Objective, x: Array, bounds: Bounds, variables: Sequence[str] | None = None
) -> DerivativeCheck:
    # It loads SciPy, and the HTTP process imports this module for its records.
    from solver.linalg.matrices import magnitudes_times

    x = bounds.clip(x)
    f, g = objective.value_and_gradient(x)
    if not np.isfinite(f):
        return DerivativeCheck(False, np.nan, np.nan, [], checked=0)
    hessian, movable = objective.hessian(x), bounds.movable
    # Value and gradient go as one vector, whose derivative is a gradient element and a column.
    at_x = np.append(f, g)
    sensitivity = np.append(abs(g) @ abs(x), magnitudes_times(hessian, abs(x)))
    rounding = 8 * EPSILON * (abs(at_x) + sensitivity)
    rounding = np.where(np.isfinite(rounding), rounding, 0.0)
    gradient_error = hessian_error = 0.0
    mistakes: list[Mistake] = []
    chosen = _sample(movable.nonzero()[0], x.size)
    for index in chosen:
        given = np.append(g[index], _column(hessian, index))
        estimate, uncertainty = _differences(objective, x, at_x, rounding, index, bounds)
        errors = np.where(np.append(True, movable), _errors(given, estimate, uncertainty), 0.0)
        gradient_error = max(gradient_error, float(errors[0]))
        hessian_error = max(hessian_error, float(errors[1:].max()))
        mistakes += [
            _mistake(int(place), index, float(given[place]), float(estimate[place]), variables)
            for place in np.flatnonzero(errors > TOLERANCE)[:MOST_MISTAKES]
        ]
    # A wrong gradient makes the Hessian look wrong too, so its mistakes come first.
    mistakes.sort(key=lambda mistake: mistake.kind)
    shown = mistakes[:MOST_MISTAKES]
    return DerivativeCheck(not mistakes, gradient_error, hessian_error, shown, len(chosen))


def _sample(indices: NDArray[np.intp], size: int) -> list[int]:
    count = min(indices.size, MOST_VARIABLES, max(MOST_ELEMENTS // size, 1))
    return [int(indices[round(place)]) for place in np.linspace(0, indices.size - 1, count)]


def _column(hessian: Hessian, index: int) -> Array:
    if isinstance(hessian, np.ndarray):
        return hessian[:, index]
    column: Array = hessian[:, [index]].toarray().ravel()
    return column


def _differences(
    objective: Objective, x: Array, at_x: Array, rounding: Array, index: int, bounds: Bounds
) -> tuple[Array, Array]:
    """The best estimate of each derivative along one variable, and its uncertainty."""

    alone = slice(index, index + 1)
    own_bounds = Bounds(bounds.lower[alone], bounds.upper[alone])

    def evaluate(places: Iterable[Array]) -> Array:
        points = (np.concatenate([x[:index], place, x[index + 1 :]]) for place in places)
        return np.array([np.append(*objective.value_and_gradient(point)) for point in points])

    def slopes(step: float) -> Array:
        found: Array = Stencil(evaluate, x[alone], at_x, np.array([step]), own_bounds).slopes()[0]
        return found

    size, width = abs(x[index]), bounds.upper[index] - bounds.lower[index]
    scales = [size] if size > 0.01 else [1.0, size] if size else [1.0]
    steps = np.outer(np.minimum(scales, 100 * width), LADDER)
    rungs = np.array([[slopes(step) for step in ladder] for ladder in steps])
    spread = abs(np.diff(rungs, axis=1)) + rounding / steps[:, 1:, None]
    spread = np.where(np.isnan(spread), np.inf, spread).reshape(-1, at_x.size)
    best, places = spread.argmin(axis=0), np.arange(at_x.size)
    return rungs[:, 1:].reshape(-1, at_x.size)[best, places], spread[best, places]


def _errors(given: Array, estimate: Array, uncertainty: Array) -> Array:
    """Relative errors, which pass TOLERANCE only if they are well beyond the uncertainty too."""
    scale = np.maximum(abs(given), abs(estimate)) + 10 * uncertainty / TOLERANCE
    errors = np.nan_to_num(abs(given - estimate) / scale, nan=0.0)
    plainly_finite = np.isfinite(estimate) & (uncertainty <= 1e-3 * abs(estimate))
    return np.where(~np.isfinite(given) & plainly_finite, 1.0, errors)


def _mistake(
    place: int, index: int, given: float, estimate: float, variables: Sequence[str] | None
) -> Mistake:
    def name(i: int) -> str:
        return variables[i] if variables else f"x[{i}]"

    figures = f"is given as {given:.8g}, but differences give {estimate:.8g}."
    if place == 0:
        message = f"gradient[{index}], the derivative by {name(index)}, {figures}"
        return Mistake("gradient", index, None, given, estimate, message)
    row = place - 1
    message = f"hessian[{row}, {index}], the derivative by {name(row)} and {name(index)}, {figures}"
    return Mistake("hessian", row, index, given, estimate, message)
