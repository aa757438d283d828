"""Tell a floor that is truly level from a slope that has faded below the range of a float.

Both max(0, -x)² at 1 and exp(-x) at 800 have a zero slope and no curvature. They differ at the
edge of the level ground: the first meets it at a definite point, and the second only fades.
"""

from collections.abc import Sequence

import numpy as np

from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.objective import Array, Mask


def has_fading_edge(evaluator: Evaluator, iterate: Iterate, level: Mask, sizes: Array) -> bool:
    """True if the variables in `level` seem to have no slope only because it is too faint to see.

    Where nothing is found of any variable, f has told us nothing, and that counts as well.
    """
    if evaluator.objective.constant_hessian:
        return False
    outwards = outward_ray(iterate, level, sizes)
    rays = (outwards, -outwards)
    edges = {_fades(evaluator, iterate, ray, tuning.EDGE_DISTANCES) for ray in rays}
    if edges != {None}:
        return True in edges
    if (level == evaluator.bounds.movable).all():
        return True
    return evaluator.has_spare_evaluations and any(
        _fades(evaluator, iterate, ray, tuning.SCAN_DISTANCES) for ray in rays
    )


def outward_ray(iterate: Iterate, level: Mask, sizes: Array) -> Array:
    """Each level variable moves away from zero by its own size."""
    return np.where(level, np.copysign(sizes, iterate.x), 0.0)


def _fades(
    evaluator: Evaluator, iterate: Iterate, ray: Array, distances: Sequence[float]
) -> bool | None:
    """Whether the first slope along a ray sets in by degrees. None if there is no slope."""
    level, farthest = ray != 0, evaluator.bounds.last_breakpoint(iterate.x, ray)

    def sloping_at(distance: float) -> Iterate | None:
        there = evaluator.beside(iterate, distance * ray)
        return there if there.finite and there.g[level].any() else None

    near, edge = 0.0, None
    for far in distances:
        if near >= farthest or (edge := sloping_at(far)):
            break
        near = far
    if edge is None:
        return None
    if near == 0:
        return bool(abs(edge.g[level]).max() <= tuning.UNDERFLOW)
    for _ in range(tuning.EDGE_BISECTIONS):
        middle = (near + far) / 2
        if closer := sloping_at(middle):
            edge, far = closer, middle
        else:
            near = middle
    if evaluator.differences_hessian:  # which then shows only the rounding of so faint a slope
        beyond = evaluator.beside(edge, tuning.PAST_EDGE * ray)
        if abs(beyond.f - iterate.f) < tuning.CLEAR_PAST_EDGE * abs(iterate.f):
            return True
    slopes, curvatures = abs(edge.g[level]), abs(evaluator.hessian(edge).diagonal()[level])
    # Beside a definite edge, a Newton step is no longer than the distance to it.
    long_step = slopes > tuning.FADING_STEP * (far - near) * abs(ray[level]) * curvatures
    return bool(slopes.max() < tuning.UNDERFLOW or (long_step & (curvatures > 0)).any())
