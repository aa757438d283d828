"""The settings in which one run of method auto can differ from another."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Recipe:
    """A cut is a step that the line search had to shorten."""

    # A step is measured against each variable's magnitude, taken to be at least this share of its
    # start. With None, all variables share one fixed measure.
    least_share: float | None = 1.0
    first_radius: float = 1.0  # as a share of the start
    most_radius: float = 1e100  # as the root mean square of the measured step
    cuts_before_gauss_newton: float = 0
    cuts_before_corrections: float = 0


# A fit goes with care, since a long step can carry a parameter across a pole into another basin.
FOR_FITS = Recipe(least_share=0.01, first_radius=0.1, most_radius=0.25, cuts_before_corrections=2)
# A formula's Gauss-Newton model takes time to compile, which only a hard problem repays.
FOR_FORMULAS = Recipe(cuts_before_gauss_newton=8, cuts_before_corrections=1)
SECOND_OPINIONS = (
    Recipe(least_share=None, cuts_before_gauss_newton=math.inf, cuts_before_corrections=math.inf),
    Recipe(least_share=None),
    Recipe(first_radius=0.01, cuts_before_corrections=10),
)
