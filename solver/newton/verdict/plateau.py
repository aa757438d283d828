"""Tell a floor that is truly level from a slope that has faded below the range of a float.

Both max(0, -x)² at 1 and exp(-x) at 800 have a zero slope and no curvature. They differ at the
edge of the level ground: the first meets it at a definite point, and the second only fades.
"""

from enum import Enum, auto

import numpy as np

from solver.newton.bounds import Mask
from solver.newton.evaluations import Evaluator, Sample
from solver.objective import Array

UNDERFLOW = 1e-280
DISTANCES = (1e-6, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3)
BISECTIONS = 20


class Edge(Enum):
    NOT_FOUND = auto()
    DEFINITE = auto()
    FADING = auto()


def is_plateau(evaluator: Evaluator, here: Sample, level: Mask, sizes: Array) -> bool:
    """True if the variables in `level` seem to have no slope only because it is too faint to see.

    Where nothing is found of any variable, f has told us nothing, and that counts as well.
    """
    direction = np.where(level, np.copysign(sizes, here.x), 0.0)
    edges = {_edge_along(evaluator, here, level, way) for way in (direction, -direction)}
    movable = evaluator.bounds.lower < evaluator.bounds.upper
    return Edge.FADING in edges or (edges == {Edge.NOT_FOUND} and bool((level == movable).all()))


def _edge_along(evaluator: Evaluator, here: Sample, level: Mask, direction: Array) -> Edge:
    def sloping_sample(distance: float) -> Sample | None:
        x = evaluator.bounds.clip(here.x + distance * direction)
        sample = here if (x == here.x).all() else evaluator.at(x)
        return sample if sample.usable and sample.g[level].any() else None

    near = 0.0
    for far in DISTANCES:
        if edge := sloping_sample(far):
            break
        near = far
    if edge is None:
        return Edge.NOT_FOUND
    if near == 0:
        return Edge.DEFINITE if abs(edge.g[level]).max() > UNDERFLOW else Edge.FADING
    for _ in range(BISECTIONS):
        middle = (near + far) / 2
        if closer := sloping_sample(middle):
            edge, far = closer, middle
        else:
            near = middle
    slopes = abs(edge.g[level])
    curvatures = abs(evaluator.hessian(edge).diagonal()[level])
    # Beside a definite edge, a Newton step is no longer than the distance to it.
    still_far = slopes > 100 * (far - near) * abs(direction[level]) * curvatures
    fades = slopes.max() < UNDERFLOW or (still_far & (curvatures > 0)).any()
    return Edge.FADING if fades else Edge.DEFINITE
