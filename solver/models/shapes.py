"""Common shapes of a curve, for data named x and y."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from solver.models import conventions, guesses
from solver.models.model import Data, Model
from solver.objective import Array


def _shape(
    name: str,
    description: str,
    formula: str,
    lower: dict[str, float | None],
    guess: Callable[[Array, Array], list[float]] | None = None,
    convention: Callable[[Array, Data], Array] | None = None,
) -> Model:
    start = partial(guesses.from_data, guess) if guess else None
    fields = _fields(formula, lower)
    return Model(name, description, "fit", "builtin", fields, guess=start, convention=convention)


def _fields(formula: str, lower: dict[str, float | None]) -> dict[str, Any]:
    """`lower` names the parameters in order, each with its lower bound."""
    return {"formula": formula, "variables": list(lower), "lower": list(lower.values())}


def _polynomial(degree: int) -> dict[str, Any]:
    terms = ["c0", "c1*x", *(f"c{power}*x^{power}" for power in range(2, degree + 1))]
    names = dict.fromkeys(f"c{power}" for power in range(degree + 1))
    return _fields(f"y ~ {' + '.join(terms[: degree + 1])}", names) | {"degree": degree}


POLYNOMIAL = Model(
    "polynomial",
    "A polynomial of the request's degree, 2 by default. The coefficient of x^k is ck.",
    "fit",
    "builtin",
    _polynomial(2),
    of_degree=_polynomial,
)
_FIRST = (
    _shape(
        "exponential_decay",
        "Decay towards an offset. A negative amplitude is a rise to it, a negative rate growth.",
        "y ~ amplitude*exp(-rate*x) + offset",
        {"amplitude": None, "rate": None, "offset": None},
        guesses.exponential_decay,
    ),
    _shape(
        "gaussian_peak",
        "One peak or dip on a level background. The width is the standard deviation.",
        "y ~ height*exp(-((x - center)/width)^2/2) + offset",
        {"height": None, "center": None, "width": 0, "offset": None},
        guesses.gaussian_peak,
    ),
    _shape(
        "four_parameter_logistic",
        "A dose-response curve from the initial level at x = 0 to the final one, halfway at ec50.",
        "y ~ initial + (final - initial)*x^slope/(ec50^slope + x^slope)",
        {"initial": None, "final": None, "ec50": 0, "slope": 0},
        guesses.four_parameter_logistic,
    ),
    _shape(
        "logistic_step",
        "A smooth step between two levels: logistic growth, or a response to the log of a dose.",
        "y ~ initial + (final - initial)*sigmoid(rate*(x - midpoint))",
        {"initial": None, "final": None, "midpoint": None, "rate": 0},
        guesses.logistic_step,
    ),
    _shape(
        "michaelis_menten",
        "A rate that saturates at vmax, and is half of that at x = km.",
        "y ~ vmax*x/(km + x)",
        {"vmax": None, "km": 0},
        guesses.michaelis_menten,
    ),
    _shape(
        "power_law",
        "A power of x, fitted to y itself and not to its logarithm.",
        "y ~ coefficient*x^exponent",
        {"coefficient": None, "exponent": None},
        guesses.power_law,
    ),
)
_LATER = (
    _shape(
        "line",
        "A straight line.",
        "y ~ intercept + slope*x",
        {"intercept": None, "slope": None},
    ),
    POLYNOMIAL,
    _shape(
        "lorentzian_peak",
        "One peak or dip with long tails. The width is the half width at half the height.",
        "y ~ height/(1 + ((x - center)/width)^2) + offset",
        {"height": None, "center": None, "width": 0, "offset": None},
    ),
    _shape(
        "voigt_peak",
        "A Gaussian of standard deviation sigma, broadened by a Lorentzian of half width gamma.",
        "y ~ area*voigt_profile(x - center, sigma, gamma) + offset",
        {"area": None, "center": None, "sigma": 0, "gamma": 0, "offset": None},
    ),
    _shape(
        "two_exponentials",
        "The sum of two decays towards an offset. The first is the faster.",
        "y ~ amplitude1*exp(-rate1*x) + amplitude2*exp(-rate2*x) + offset",
        {"amplitude1": None, "rate1": 0, "amplitude2": None, "rate2": 0, "offset": None},
        convention=conventions.faster_decay_first,
    ),
    _shape(
        "sine",
        "A wave about an offset. The frequency is in cycles per unit of x, the phase in radians.",
        "y ~ amplitude*sin(2*pi*frequency*x + phase) + offset",
        {"amplitude": 0, "frequency": 0, "phase": None, "offset": None},
        convention=conventions.slowest_wave,
    ),
    _shape(
        "damped_sine",
        "A wave that dies away at a rate. A negative rate is growth.",
        "y ~ amplitude*exp(-rate*x)*sin(2*pi*frequency*x + phase) + offset",
        {"amplitude": 0, "rate": None, "frequency": 0, "phase": None, "offset": None},
        convention=conventions.slowest_wave,
    ),
)
SHAPES = (*_FIRST, *(replace(shape, yields_name=True) for shape in _LATER))
