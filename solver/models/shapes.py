"""Common shapes of a curve, for data named x and y."""

from collections.abc import Callable
from functools import partial

from solver.models import guesses
from solver.models.model import Model
from solver.objective import Array


def _shape(
    name: str,
    description: str,
    formula: str,
    lower: dict[str, float | None],
    guess: Callable[[Array, Array], list[float]],
) -> Model:
    """`lower` names the parameters in order, each with its lower bound."""
    defaults = {"formula": formula, "variables": list(lower), "lower": list(lower.values())}
    return Model(
        name, description, "fit", "builtin", defaults, guess=partial(guesses.from_data, guess)
    )


SHAPES = (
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
