"""A last Newton step in a narrow valley, judged by the gradient since rounding hides f's change.

This is Newton's method for the equations g = 0, with ‖g‖ as its merit function (Nocedal and Wright,
Numerical Optimization, section 11.2). It brings a point on the wall down to the floor.

Worth: none of those runs, but some of the perturbed CUTEst runs of docs/performance.md.
"""

from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.recovery.impasse import Impasse
from solver.newton.scales import tolerable_rise


def applies(impasse: Impasse) -> bool:
    return impasse.in_doubt and bool(impasse.optimality.sloping.any())


def attempt(impasse: Impasse) -> Iterate | None:
    point = impasse.optimality
    here, face = point.iterate, point.face
    step = matrices.expanded(point.spectrum.factor.solve(-here.g[face]), face)
    if not dnrm2(step) <= impasse.stepmx:
        return None
    there = point.evaluator.beside(here, step)
    as_low = there.finite and there.f <= here.f + tolerable_rise(here, point.noise)
    flatter = dnrm2(there.g[face]) < tuning.REFINED_GRADIENT * dnrm2(here.g[face])
    return there if as_low and flatter else None
