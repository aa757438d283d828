"""Starts for the fit shapes.

Each shape is a multiple of one curve, perhaps plus an offset. Its other parameters are tried on a
grid that spans the data, and linear least squares gives the multiple and the offset for each.
Unlike a rule such as "the peak is at the highest point", this is not misled by noise.
"""

from collections.abc import Callable

import numpy as np

from solver.errors import InputError
from solver.models.model import Data
from solver.objective import Array

MOST_POINTS = 200
# Leaves room for the squares in a Hessian.
LARGEST_EXPONENT = 200.0


def from_data(guess: Callable[[Array, Array], list[float]], data: Data) -> list[float]:
    """Call `guess` with the complete points of the data, in rising order of x."""
    x, y = data.get("x"), data.get("y")
    if x is None or y is None or x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            "data",
            "This model needs data named x and y, two lists of one length. "
            'In a fit, name other columns as in "columns": {"x": "Time", "y": "Signal"}.',
        )
    complete = np.isfinite(x) & np.isfinite(y)
    order = np.argsort(x[complete])
    x, y = x[complete][order], y[complete][order]
    if len(x) < 2 or x[0] == x[-1]:
        raise InputError("data", "A curve needs points at two or more different values of x.")
    with np.errstate(all="ignore"):
        return [float(value) for value in guess(x, y)]


def exponential_decay(x: Array, y: Array) -> list[float]:
    x, y = _thinned(x, y)
    decays = np.geomspace(0.02 / np.ptp(x), 3 / _spacing(x), 60)
    rates = np.concatenate([decays, -decays[decays * np.ptp(x) < LARGEST_EXPONENT]])
    best, at_first, offset = _best_curve(np.exp(-np.outer(rates, x - x[0])), y)
    if abs(rates[best] * x[0]) > LARGEST_EXPONENT:
        raise InputError(
            "data",
            "x is so far from 0 that the amplitude there is out of range. Count x from its first "
            f"value, as in the formula y ~ amplitude*exp(-rate*(x - {x[0]:g})) + offset.",
        )
    return [at_first * np.exp(rates[best] * x[0]), rates[best], offset]


def gaussian_peak(x: Array, y: Array) -> list[float]:
    x, y = _thinned(x, y)
    centers, widths = _places_and_widths(x, y)
    best, height, offset = _best_curve(np.exp(-(((x - centers) / widths) ** 2) / 2), y)
    return [height, centers[best, 0], widths[best, 0], offset]


def logistic_step(x: Array, y: Array) -> list[float]:
    x, y = _thinned(x, y)
    midpoints, widths = _places_and_widths(x, y)
    best, rise, initial = _best_curve(1 / (1 + np.exp((midpoints - x) / widths)), y)
    return [initial, initial + rise, midpoints[best, 0], 1 / widths[best, 0]]


def four_parameter_logistic(x: Array, y: Array) -> list[float]:
    lowest = _lowest_positive(x, "If x is the log of a dose, use the model logistic_step.")
    # On a log scale this is a logistic step. A dose of zero stands well below the others.
    initial, final, midpoint, slope = logistic_step(np.log(np.maximum(x, lowest / 100)), y)
    return [initial, final, np.exp(midpoint), slope]


def michaelis_menten(x: Array, y: Array) -> list[float]:
    lowest = _lowest_positive(x, "Remove those rows, or write a formula of your own.")
    constants = np.geomspace(lowest / 10, x[-1] * 10, 60)
    x, y = _thinned(x, y)
    best, vmax, _ = _best_curve(x / (constants[:, None] + x), y, with_offset=False)
    return [vmax, constants[best]]


def power_law(x: Array, y: Array) -> list[float]:
    _lowest_positive(x, "A negative number has no real power: remove those rows, or shift x.")
    exponents = np.linspace(0.05 if x[0] == 0 else -8, 8, 160)
    x, y = _thinned(x, y)
    best, coefficient, _ = _best_curve(x ** exponents[:, None], y, with_offset=False)
    return [coefficient, exponents[best]]


def _lowest_positive(x: Array, hint: str) -> float:
    if x[0] < 0:
        raise InputError("data", f"This model needs x ≥ 0, but x goes down to {x[0]:g}. {hint}")
    return float(x[x > 0][0])


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Means of neighbouring points, so that the grid costs no more for a long table."""
    if len(x) <= MOST_POINTS:
        return x, y
    edges = np.linspace(0, len(x), MOST_POINTS + 1).astype(int)
    counts = np.diff(edges)
    return np.add.reduceat(x, edges[:-1]) / counts, np.add.reduceat(y, edges[:-1]) / counts


def _spacing(x: Array) -> float:
    """A small but not exceptional distance between neighbours."""
    return float(np.quantile(np.diff(np.unique(x)), 0.1))


def _places_and_widths(x: Array, y: Array) -> tuple[Array, Array]:
    """A grid as two columns. It has the extremes of y, where a narrow peak would be."""
    places = np.append(np.quantile(x, np.linspace(0, 1, 25)), x[[y.argmin(), y.argmax()]])
    widths = np.geomspace(_spacing(x) / 2, np.ptp(x) / 2, 12)
    return np.repeat(places, len(widths))[:, None], np.tile(widths, len(places))[:, None]


def _best_curve(curves: Array, y: Array, with_offset: bool = True) -> tuple[int, float, float]:
    """The row of `curves` whose multiple is nearest to y, that multiple, and the offset."""
    levels = curves.mean(axis=1) if with_offset else np.zeros(len(curves))
    level = y.mean() if with_offset else 0.0
    centred = curves - levels[:, None]
    overlaps = centred @ (y - level)
    multiples = np.nan_to_num(overlaps / (centred**2).sum(axis=1), posinf=0, neginf=0)
    best = int(np.nan_to_num(multiples * overlaps).argmax())
    offset = level - multiples[best] * levels[best]
    if with_offset and y.min() >= 0:
        # These may be counts, and the poisson loss cannot start from a mean below zero.
        offset = max(offset, y.mean() / 100 - (multiples[best] * curves[best]).min())
    return best, multiples[best], offset
