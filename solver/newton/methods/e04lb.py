"""Method e04lb: Gill and Murray's factors, and one change of the active set at a time.

A step ends at the first breakpoint, and that variable is fixed. Once the free variables have nearly
converged, the fixed variable with the most negative multiplier is released.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.gill_murray import gill_murray
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import Path, Trial
from solver.newton.methods.direction import Direction
from solver.newton.stopping import NEGLIGIBLE_GRADIENT
from solver.objective import Mask


class ActiveSetNewton:
    resolution = tuning.E04LB_RESOLUTION
    reports_degenerate_bounds = True

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._bounds = evaluator.bounds

    def direction(self, iterate: Iterate, nearly_converged: bool) -> Direction:
        direction = self._direction_on(self._bounds.inside(iterate.x), iterate)
        if nearly_converged or direction.gpjnrm < NEGLIGIBLE_GRADIENT:
            direction = self.fallback(iterate, direction) or direction
            direction.path.steep = tuning.STEEP
        return direction

    def fallback(self, iterate: Iterate, failed: Direction) -> Direction | None:
        """The direction with one more free variable, if one has a negative multiplier."""
        negative = ~(failed.free | self._bounds.blocked(iterate.x, -iterate.g))
        if not negative.any():
            return None
        free = failed.free.copy()
        free[np.where(negative, abs(iterate.g), 0).argmax()] = True
        wider = self._direction_on(free, iterate)
        # The multiplier is only an estimate: the Newton step must agree with it.
        return wider if wider.path.longest > 0 else None

    def update(self, iterate: Iterate, direction: Direction, taken: Trial) -> None:
        """The active set is all that this method remembers, and x itself shows that."""

    def reset(self) -> None:
        """There is nothing to forget."""

    def _direction_on(self, free: Mask, iterate: Iterate) -> Direction:
        hessian = self._evaluator.hessian(iterate)
        factor, posdef = gill_murray(matrices.dense(matrices.restricted(hessian, free)))
        gradient = iterate.g[free]
        p = matrices.expanded(factor.solve(-gradient), free)
        breakpoint = self._bounds.first_breakpoint(iterate.x, p)
        path = Path(p, breakpoint, longest=breakpoint)
        gpjnrm = dnrm2(gradient) if gradient.size else 0.0
        return Direction(free, factor, posdef, gpjnrm, hessian.diagonal().copy(), path)
