"""Tell a floor that is truly level from a slope that has faded below the range of a float.

Both max(0, -x)² at 1 and exp(-x) at 800 have a zero slope and no curvature. They differ at the
edge of the level ground: the first meets it at a definite point, and the second only fades.
"""

import numpy as np

from solver.newton.bounds import Mask
from solver.newton.evaluations import Evaluator, Sample
from solver.objective import Array

UNDERFLOW = 1e-280
DISTANCES = (1e-6, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 1e3)
BISECTIONS = 20


def slope_fades(evaluator: Evaluator, here: Sample, level: Mask, sizes: Array) -> bool:
    """True if the variables in `level` have no slope only because it underflowed or saturated."""
    # Of their signs, those towards zero come first: a slope fades as its variable grows.
    direction = np.where(level, -np.copysign(sizes, here.x), 0.0)
    return any(_fades_along(evaluator, here, level, sign * direction) for sign in (1, -1))


def _fades_along(evaluator: Evaluator, here: Sample, level: Mask, direction: Array) -> bool:
    def sloping_sample(distance: float) -> Sample | None:
        sample = evaluator.at(evaluator.bounds.clip(here.x + distance * direction))
        return sample if sample.g[level].any() or not sample.usable else None

    near = 0.0
    for far in DISTANCES:
        if edge := sloping_sample(far):
            break
        near = far
    if edge is None or near == 0:
        return False
    for _ in range(BISECTIONS):
        middle = (near + far) / 2
        if closer := sloping_sample(middle):
            edge, far = closer, middle
        else:
            near = middle
    if not edge.usable:
        return False
    slopes = abs(edge.g[level])
    curvatures = abs(evaluator.hessian(edge).diagonal()[level])
    still_far = slopes > 100 * (far - near) * abs(direction[level]) * curvatures
    return bool(slopes.max() < UNDERFLOW or (still_far & (curvatures > 0)).any())
