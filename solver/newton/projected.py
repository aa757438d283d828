"""Method auto: a damped Newton step, searched along its projection onto the box."""

import math

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.newton import matrices
from solver.newton.bounds import Mask
from solver.newton.cholesky import Factor, cholesky
from solver.newton.damping import Damping
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.line_search import Line, Trial
from solver.newton.method import Plan
from solver.objective import Array, Hessian

STEEP = 0.2
GN = 1
GROW = 2
TRUST = 10
R0 = 1
FX = 0.01


class ProjectedMethod:
    resolution = 1e-6
    reports_degenerate_bounds = False

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._bounds = bounds = evaluator.bounds
        self._boxed = bool(np.isfinite(bounds.lower).any() or np.isfinite(bounds.upper).any())
        self._everything = np.ones(bounds.lower.size, dtype=np.bool_)
        self._damping = Damping()
        self._radius = math.nan
        self._gauss_newton = (
            None
            if evaluator.maximize or evaluator.constant_hessian or not GN
            else evaluator.objective.gauss_newton
        )
        self._far = self._gauss_newton is not None

    def plan(self, here: Sample, nearly_converged: bool) -> Plan:
        if math.isnan(self._radius):
            self._radius = R0 * (dnrm2(here.x) or 1.0)
        if nearly_converged:
            self._far = False
        free = ~self._bounds.blocked(here.x, -here.g) if self._boxed else self._everything
        while True:
            plan = self._plan_on(free, here)
            if plan.line.bend > 0:
                return plan
            free = free & ~(self._bounds.room(here.x, plan.line.direction) == 0)

    def plan_again(self, here: Sample, failed: Plan) -> Plan | None:
        if self._far:
            return self.plan(here, True)
        return None

    def learn(self, here: Sample, plan: Plan, taken: Trial) -> None:
        length = dnrm2(taken.sample.x - here.x)
        if taken.step >= 1:
            self._radius = max(self._radius, GROW * length)
        elif taken.step != plan.line.bend:
            self._radius = max(length, 0.1 * self._radius) if GN != 3 else length
        if (
            self._far
            and not self._damped
            and -taken.change < FX * abs(here.f)
            and taken.step >= 0.5
        ):
            self._far = False

    def _plan_on(self, free: Mask, here: Sample) -> Plan:
        gradient = here.g if free is self._everything else here.g[free]
        posdef = False
        self._damped = False
        factor = None
        if not self._far:
            hessian = self._evaluator.hessian(here)
            block = matrices.restricted(hessian, free)
            factor = cholesky(block)
            posdef = factor is not None
        if factor is None and self._gauss_newton is not None and (self._far or GN == 2):
            hessian = matrices.finite(self._gauss_newton(here.x))
            block = matrices.restricted(hessian, free)
            factor = cholesky(block)
        step = None if factor is None else factor.solve(-gradient)
        if step is None or (
            step.size
            and not self._evaluator.constant_hessian
            and not dnrm2(step) <= (TRUST if posdef else 1.5) * self._radius
        ):
            factor, step = self._damping.solve(block, gradient, self._radius)
            posdef = False
            self._damped = True
        line = Line(matrices.expanded(step, free), steep=1.0 if self._far else STEEP)
        if self._boxed:
            room = self._bounds.room(here.x, line.direction)
            line.bend = float(room[room.argmin()])
        gpjnrm = dnrm2(gradient) if gradient.size else 0.0
        return Plan(free, factor, posdef, gpjnrm, hessian.diagonal(), line)
