"""A scan across a plateau, where a variable's effect has underflowed, as it does far from a bell.

It is a grid search along a few rays, of our own design.

Worth: 11 runs solved.
"""

import numpy as np

from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.plateau import outward_ray
from solver.newton.recovery.impasse import Impasse


def applies(impasse: Impasse) -> bool:
    return impasse.in_doubt and impasse.optimality.plateau is not None


def attempt(impasse: Impasse) -> Iterate | None:
    """Move the level variables together, and then each alone."""
    point = impasse.optimality
    level = point.plateau
    assert level is not None
    outwards = outward_ray(point.iterate, level, point.sizes)
    indices = level.nonzero()[0][: tuning.SCANNED_ALONE]
    alone = [outwards * (np.arange(level.size) == index) for index in indices if indices.size > 1]
    for ray in (sign * each for each in (outwards, *alone) for sign in (1, -1)):
        if point.evaluator.has_spare_evaluations and (lower := impasse.rays.scan(ray)):
            return lower
    return None
