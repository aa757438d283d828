"""Restarts, for a run that would end unconfirmed, or in a minimum too sharp to be a fit's best.

Such a run has often followed a valley to infinity, or crossed a pole. Other presets take other
paths from the same start, a device of our own. They are not reported as they go: the run jumps to
the end of one, as a single iteration, only if that is lower. So f still never rises. A run with no
data that is still slow after hundreds of iterations tries them too, briefly.

Worth: 11 runs solved, for 7% more evaluations. No run needs the restart from a sharp minimum,
but the rational fits of tests/newton/test_hard_problems.py do. The restart from a mirror image
solves 10 runs of group verdicts, and the brief ones confirm 1.
"""

from scipy.linalg.blas import dnrm2

from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Doubt, Optimality
from solver.newton.recovery.impasse import Impasse
from solver.newton.scales import rounding_error
from solver.newton.stopping import b3_holds


def applies(impasse: Impasse) -> bool:
    point = impasse.optimality
    if impasse.restarts is None:
        return False
    return not impasse.stopped or point.verdict.doubt is not None or _is_too_sharp(point)


def _is_too_sharp(point: Optimality) -> bool:
    """A strict minimum at which rounding alone breaks B3, though f is far above its noise."""
    here, direction = point.iterate, point.direction
    if not point.is_strict or b3_holds(direction.gpjnrm, here.f, point.xtol):
        return False
    could_be_lower = tuning.RESTART_GAIN * abs(here.f) > rounding_error(here, direction.curvatures)
    return could_be_lower and not point.evaluator.objective.constant_hessian


def attempt(impasse: Impasse) -> Iterate | None:
    assert impasse.restarts is not None
    point, here = impasse.optimality, impasse.optimality.iterate
    margin = tuning.RESTART_GAIN * abs(here.f)
    if impasse.stopped and point.verdict.doubt is Doubt.RUNAWAY:
        margin = max(margin, point.valley_noise)
    target = here.f - margin
    ends = impasse.restarts.in_full if impasse.stopped else impasse.restarts.briefly
    for end in ends(here, 0.0 if impasse.keeps_path else margin):
        if end.f < target and dnrm2(end.x - here.x) <= impasse.stepmx:
            return end
    return None
