"""A long step along a curved valley, whose floor falls too gently for a Newton step to see.

`optimality.valley` follows the floor, and this takes any lower point that it met.

Worth: 1 run solved, 2 confirmed, and 3% of the evaluations.
"""

from scipy.linalg.blas import dnrm2

from solver.linalg.spectrum import FLAT
from solver.newton.evaluator import Iterate
from solver.newton.recovery.impasse import Impasse


def applies(impasse: Impasse) -> bool:
    """A plain saddle is left along its negative curvature, which is the shorter way down."""
    point = impasse.optimality
    if impasse.keeps_path or not impasse.merits_a_search:
        return False
    return not impasse.stopped or point.spectrum.least > -FLAT or bool(point.sloping.any())


def attempt(impasse: Impasse) -> Iterate | None:
    lower, here = impasse.optimality.valley.lower, impasse.optimality.iterate
    return lower if lower and dnrm2(lower.x - here.x) <= impasse.stepmx else None
