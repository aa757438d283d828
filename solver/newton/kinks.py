"""Variables that sit in a kink of their own, as a does in |a| + b², or against an open bound.

Newton's method cannot settle there, and the short steps that it takes starve the other variables.
Such a variable is pinned: the evaluator gives it a zero slope, which is a true subgradient, and no
coupling. A kink that involves two variables, as in |a - b|, is not pinned.
"""

import numpy as np

from solver.newton.evaluations import Evaluator, Sample
from solver.objective import Array, Mask

REACH = 1e-10  # of a variable's size: how near its kink it must be
NEAR_ZERO = 1e-3  # of the typical size: the least that a variable's size is taken to be
OWN_JUMP = 1e4  # how much more the variable's own slope must jump than any other
POLE_REACH = 1e-4
POLE_SLOPE = 1e-4


def caught_in_kinks(evaluator: Evaluator, here: Sample, curvatures: Array, typical: Array) -> Mask:
    """The variables that cannot move downhill by more than a hair."""
    bounds, slopes = evaluator.bounds, here.true_g
    sizes = abs(here.x) + NEAR_ZERO * typical
    downhill = bounds.clip(here.x - REACH * sizes * np.sign(slopes))
    # A pinned variable's curvature is made up, so it explains nothing.
    explained = np.where(evaluator.pinned, 0.0, 100 * abs(curvatures * (downhill - here.x)))

    def turned(beyond: Sample) -> Mask:
        if not beyond.usable:
            return np.asarray(np.logical_and(beyond.x != here.x, ~bounds.inside(beyond.x)))
        reversed_slope = np.sign(beyond.true_g) == -np.sign(slopes)
        return np.asarray(np.logical_and(reversed_slope, abs(beyond.true_g - slopes) > explained))

    caught: Mask = (downhill != here.x) & turned(evaluator.at(downhill))
    for index in caught.nonzero()[0]:
        beyond = evaluator.at(np.where(np.arange(caught.size) == index, downhill, here.x))
        jumps = abs(beyond.true_g - slopes) * np.maximum(sizes, typical)
        alone = not beyond.usable or np.count_nonzero(OWN_JUMP * jumps > jumps[index]) == 1
        caught[index] = alone and turned(beyond)[index]
    if caught.any():
        # A pole, as of log a at 0, shows in a slope that is gone a little way uphill.
        uphill = evaluator.at(bounds.clip(here.x + POLE_REACH * sizes * np.sign(slopes) * caught))
        caught &= abs(uphill.true_g) > POLE_SLOPE * abs(slopes)
    return caught
