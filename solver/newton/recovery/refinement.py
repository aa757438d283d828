"""A last Newton step, judged by the gradient since rounding hides f's change.

This is Newton's method for the equations g = 0, with ‖g‖ as its merit function (Nocedal and Wright,
Numerical Optimization, section 11.2). It brings a point on the wall of a narrow valley down to the
floor. It also ends a run whose terms cancel, as in 1 - cos x, so that f has more noise than its
size and curvature suggest.

Worth: none of those runs, but some of the perturbed CUTEst runs of docs/performance.md, and the
terms that cancel of tests/newton/test_hard_problems.py.
"""

import math

from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.recovery.impasse import Impasse, Stage
from solver.newton.scales import tolerable_rise


def applies(impasse: Impasse) -> bool:
    if _is_convex(impasse):
        return impasse.in_doubt or impasse.stage is Stage.JAMMED
    return impasse.in_doubt and bool(impasse.optimality.sloping.any())


def _is_convex(impasse: Impasse) -> bool:
    """If a short Newton step then fails, the bound on noise may be too low."""
    return impasse.optimality.direction.posdef and not impasse.keeps_path


def _rounding(impasse: Impasse) -> float:
    """How far f may seem to rise. If a smooth, convex f keeps jamming, its terms must cancel."""
    point, here = impasse.optimality, impasse.optimality.iterate
    if not _is_convex(impasse):
        return tolerable_rise(here, point.noise)
    cancels = impasse.jams > tuning.PATIENCE and not point.evaluator.objective.may_be_piecewise
    return max(tolerable_rise(here, math.inf), cancels * tuning.CANCELLED_RISE * abs(here.f))


def attempt(impasse: Impasse) -> Iterate | None:
    point = impasse.optimality
    here, face, step = point.iterate, point.face, point.direction.path.p
    if impasse.stopped:  # the direction is then the last of the fallbacks
        step = matrices.expanded(point.spectrum.factor.solve(-here.g[face]), face)
    if not dnrm2(step) <= impasse.stepmx:
        return None
    there = point.evaluator.beside(here, step)
    as_low = there.finite and there.f <= here.f + _rounding(impasse)
    flatter = dnrm2(there.g[face]) < tuning.REFINED_GRADIENT * dnrm2(here.g[face])
    return there if as_low and flatter else None
