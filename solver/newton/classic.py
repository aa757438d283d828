"""Method e04lb: Gill and Murray's factors, and one change of the active set at a time.

A step ends at the first bound that it meets, and that variable is fixed. Once the free variables
have nearly converged, the fixed variable with the most negative multiplier is released.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.gill_murray import gill_murray
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.line_search import STEEP, Line, Trial
from solver.newton.method import Plan
from solver.newton.stopping import NEGLIGIBLE_GRADIENT
from solver.objective import Mask


class ClassicMethod:
    resolution = 1e-2
    reports_degenerate_bounds = True

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._bounds = evaluator.bounds

    def plan(self, here: Sample, nearly_converged: bool) -> Plan:
        plan = self._plan_on(self._bounds.inside(here.x), here)
        if nearly_converged or plan.gpjnrm < NEGLIGIBLE_GRADIENT:
            plan = self._with_release(here, plan) or plan
            plan.line.steep = STEEP
        return plan

    def plan_again(self, here: Sample, failed: Plan) -> Plan | None:
        return self._with_release(here, failed)

    def learn(self, here: Sample, plan: Plan, taken: Trial) -> None:
        """The active set is all that this method remembers, and x itself shows that."""

    def restart(self) -> None:
        """There is nothing to forget."""

    def _with_release(self, here: Sample, plan: Plan) -> Plan | None:
        """The plan with one more free variable, if one wants to leave its bound."""
        wrongly_held = ~(plan.free | self._bounds.blocked(here.x, -here.g))
        if not wrongly_held.any():
            return None
        free = plan.free.copy()
        free[np.where(wrongly_held, abs(here.g), 0).argmax()] = True
        wider = self._plan_on(free, here)
        # The multiplier is only an estimate: the Newton step must agree with it.
        return wider if wider.line.longest > 0 else None

    def _plan_on(self, free: Mask, here: Sample) -> Plan:
        hessian = self._evaluator.hessian(here)
        factor, posdef = gill_murray(matrices.dense(matrices.restricted(hessian, free)))
        gradient = here.g[free]
        direction = matrices.expanded(factor.solve(-gradient), free)
        first_bound = self._bounds.first_bound(here.x, direction)
        line = Line(direction, bend=first_bound, longest=first_bound)
        gpjnrm = dnrm2(gradient) if gradient.size else 0.0
        return Plan(free, factor, posdef, gpjnrm, hessian.diagonal(), line)
