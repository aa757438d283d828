"""Go to the tip of each cone that the iterate is near. Pin its variables there, or else leave it.

Newton's steps only spiral in on a tip, and they do so whether or not it is a minimum. The tests are
in `optimality.cone`, which also gives the worth.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.optimality.cone import Cone, kinked_groups
from solver.newton.recovery.impasse import Impasse, Stage
from solver.newton.scales import ROUNDING, tolerable_rise
from solver.objective import Array


def applies(impasse: Impasse) -> bool:
    evaluator = impasse.optimality.evaluator
    if evaluator.objective.constant_hessian or impasse.optimality.iterate.x.size < 2:
        return False
    if impasse.stage is Stage.JAMMED:
        # Most jams pass by themselves, so look only into the second, fourth, eighth and so on.
        is_due = impasse.jams > 1 and impasse.jams.bit_count() == 1
        return is_due and evaluator.has_spare_evaluations and not impasse.has_vanished
    # Pins are reviewed at every stop, and those of single variables may prove to share a kink.
    may_share = evaluator.in_cones.any() or evaluator.has_spare_evaluations
    is_due = impasse.stopped and (impasse.merits_a_search or bool(evaluator.has_pins and may_share))
    return is_due and not impasse.has_vanished


def attempt(impasse: Impasse) -> Iterate | None:
    point = impasse.optimality
    evaluator, here = point.evaluator, point.iterate
    in_cones = np.zeros_like(evaluator.pinned)
    pinned, reached = evaluator.pinned & ~evaluator.in_cones, here
    ceiling = here.f + tolerable_rise(here, ROUNDING * abs(here.f))
    for distance in tuning.CONE_DISTANCES:
        for radii in kinked_groups(evaluator, reached, distance * point.sizes * ~in_cones):
            tip, cone = _close_in(evaluator, reached, radii, distance)
            if tip is None:
                # A kink of another shape can hide a way down from a point that seems flat.
                if impasse.stopped and not point.sloping.any():
                    reached = _descend(evaluator, reached, cone.falling_sample(), reached)
                continue
            finding, group = cone.judge(), radii > 0
            in_cones |= group
            pinned &= ~group
            if finding.is_minimum and tip.f <= ceiling:
                reached, pinned = tip, pinned | group
            reached = _descend(evaluator, tip, finding.way_down, reached)
    if dnrm2(reached.x - here.x) > impasse.stepmx:
        return None
    evaluator.in_cones = in_cones
    if (pinned != evaluator.pinned).any() or reached.f < here.f - point.noise:
        return evaluator.pin(pinned, reached)
    return None


def _close_in(
    evaluator: Evaluator, centre: Iterate, radii: Array, distance: float
) -> tuple[Iterate | None, Cone]:
    """The tip, and the samples round it. The error in its place is the square of their distance."""
    while True:
        cone = Cone(evaluator, centre, radii)
        if (step := cone.tip()) is None:
            return None, cone
        is_finest = distance <= tuning.FINEST_CONE
        x = centre.x + step
        x[abs(x) < tuning.CONE_ZERO * radii * is_finest] = 0
        tip = evaluator.at(evaluator.bounds.clip(x))
        if is_finest:
            return tip if tip.finite and tip.f <= centre.f else centre, cone
        centre = tip if tip.finite else centre
        radii, distance = tuning.CONE_SHRINKING * radii, tuning.CONE_SHRINKING * distance


def _descend(evaluator: Evaluator, tip: Iterate, step: Array | None, best: Iterate) -> Iterate:
    """Go ten times farther while f slopes down. Return the lowest point, or `best` if none is."""
    if step is None:
        return best
    for _ in range(tuning.CONE_DESCENTS):
        step = 10 * step
        there = evaluator.beside(tip, step)
        if there.finite and there.f < best.f:
            best = there
        if not (there.finite and there.true_g @ step < 0):
            break
    return best
