"""Method auto: a damped Newton step, searched along its projection onto the box.

A sum of squares takes its steps from the Gauss-Newton model while it is far from the solution. A
step that runs up the wall of a curved valley is followed by steps back to the floor before it is
given up, which lets it be many times longer than one that stays in the valley.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.linalg.levenberg import SLACK, Step
from solver.newton.auto.recipes import FOR_FITS, FOR_FORMULAS, Recipe
from solver.newton.auto.region import Region
from solver.newton.auto.settling import Settler
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.line_search import STEEP, Line, Trial
from solver.newton.method import Plan
from solver.objective import Hessian, Mask

NEWTON_TRUST = 10.0  # radii that an undamped step on the true Hessian may span
SLOW_DECREASE = 0.01  # of f in an undamped step: Gauss-Newton has done its part
MOST_REFITS = 3
MOST_CORRECTIONS = 3


class ProjectedMethod:
    resolution = 1e-6
    reports_degenerate_bounds = False

    def __init__(self, evaluator: Evaluator, start: Sample, recipe: Recipe | None = None) -> None:
        self._evaluator = evaluator
        self._bounds = bounds = evaluator.bounds
        self._recipe = recipe = recipe or (FOR_FITS if evaluator.is_fit() else FOR_FORMULAS)
        self._region = Region(start.x, recipe)
        boxed = np.count_nonzero(np.isfinite(bounds.lower) | np.isfinite(bounds.upper))
        self._settler = Settler(evaluator) if boxed else None
        self._everything = np.ones(start.x.size, dtype=np.bool_)
        self._cuts = 0
        self._gauss_newton_is_spent = False
        self._by_gauss_newton = False
        self._damped = False
        self._constant_factor: tuple[bytes, Hessian, Factor | None] | None = None

    def plan(self, here: Sample, nearly_converged: bool) -> Plan:
        self._choose_model(nearly_converged)
        self._region.centre_on(here.x)
        matrix = self._matrix(here)
        if self._settler is None:
            return self._plan_on(self._everything, here, matrix)[0]
        free = ~self._bounds.blocked(here.x, -here.g)
        plan, step = self._plan_on(free, here, matrix)
        if self._settler.is_due(matrix, free, plan.line):
            shifts = step.shift * self._region.weights**2
            plan.line = self._settler.line(here, matrix, shifts, plan.line.direction) or plan.line
        return self._without_outward_moves(plan, here, matrix)

    def plan_again(self, here: Sample, failed: Plan) -> Plan | None:
        if not self._by_gauss_newton:
            return None
        return self.plan(here, nearly_converged=True)

    def learn(self, here: Sample, plan: Plan, taken: Trial) -> None:
        length = self._region.length(taken.sample.x - here.x)
        if taken.step >= 1:
            promised = ddot(here.g, plan.line.direction) / 2
            self._region.after_full_step(length, taken.change / promised if promised else 1.0)
        elif taken.step != plan.line.bend:
            self._cuts += 1
            self._region.after_short_step(length)
        slow = -taken.change < SLOW_DECREASE * abs(here.f)
        if self._by_gauss_newton and slow and taken.step >= 0.5 and not self._damped:
            self._gauss_newton_is_spent = True

    def restart(self) -> None:
        self._region.reopen()

    def _choose_model(self, nearly_converged: bool) -> None:
        """Gauss-Newton has one spell, which ends when it slows down or nearly converges."""
        if self._by_gauss_newton and nearly_converged:
            self._gauss_newton_is_spent = True
        self._by_gauss_newton = (
            not (self._gauss_newton_is_spent or nearly_converged)
            and self._cuts >= self._recipe.cuts_before_gauss_newton
            and self._evaluator.has_gauss_newton()
        )

    def _matrix(self, at: Sample) -> Hessian:
        if self._by_gauss_newton:
            return self._evaluator.gauss_newton(at)
        return self._evaluator.hessian(at)

    def _factored(self, matrix: Hessian, free: Mask) -> tuple[Hessian, Factor | None]:
        """The block of the free variables, and its factors if it is positive definite."""
        if not self._evaluator.constant_hessian:
            block = matrices.restricted(matrix, free)
            return block, cholesky(block)
        if self._constant_factor is None or self._constant_factor[0] != free.tobytes():
            block = matrices.restricted(matrix, free)
            self._constant_factor = free.tobytes(), block, cholesky(block)
        return self._constant_factor[1:]

    def _plan_on(self, free: Mask, here: Sample, matrix: Hessian) -> tuple[Plan, Step]:
        gradient = here.g if free is self._everything else here.g[free]
        block, factor = self._factored(matrix, free)
        trust = SLACK if self._by_gauss_newton else NEWTON_TRUST
        if self._evaluator.constant_hessian:
            trust = math.inf
        step = self._region.step(block, factor, gradient, free, trust)
        self._damped = step.shift > 0
        line = Line(matrices.expanded(step.direction, free))
        if not self._by_gauss_newton:
            line.steep = STEEP
        if self._settler is not None:
            line.bend = self._bounds.first_bound(here.x, line.direction)
        if self._cuts >= self._recipe.cuts_before_corrections and trust < math.inf:
            line.correct = partial(self._back_to_floor, here, free)
        posdef = factor is not None and not self._by_gauss_newton
        gpjnrm = dnrm2(gradient) if gradient.size else 0.0
        curvatures = matrix.diagonal().copy()
        return Plan(free, factor or step.factor, posdef, gpjnrm, curvatures, line), step

    def _without_outward_moves(self, plan: Plan, here: Sample, matrix: Hessian) -> Plan:
        """Hold each variable on a bound that the gradient would free but the step pushes out."""
        line, free = plan.line, plan.free
        for _ in range(MOST_REFITS):
            if line.bend > 0:
                break
            free = free & ~self._bounds.blocked(here.x, line.direction)
            line = self._plan_on(free, here, matrix)[0].line
        if line.bend == 0:
            line.direction[self._bounds.blocked(here.x, line.direction)] = 0.0
            line.bend = self._bounds.first_bound(here.x, line.direction)
        plan.line = line
        return plan

    def _back_to_floor(
        self, here: Sample, free: Mask, wall: Sample, target: float
    ) -> Sample | None:
        """Take full steps from a rejected trial while they promise to end below `target`."""
        radius = self._region.length(wall.x - here.x)
        for _ in range(MOST_CORRECTIONS):
            free = free & ~self._bounds.blocked(wall.x, -wall.g)
            gradient, excess = wall.g[free], wall.f - target
            block, factor = self._factored(self._matrix(wall), free)
            step = self._region.step_within(radius, 1.0, block, factor, gradient, free).direction
            if not -(gradient @ step) > 0.8 * excess:
                return None
            wall = self._evaluator.at(self._bounds.clip(wall.x + matrices.expanded(step, free)))
            if not (wall.usable and wall.f - target < excess / 2):
                return None
            if wall.f < target:
                return wall
        return None
