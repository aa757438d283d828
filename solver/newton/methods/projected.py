"""Method auto: a projected Newton step (Bertsekas, SIAM J. Control Optim. 20, 1982), damped.

Variables that their gradient holds on a bound are fixed. The others take Levenberg's step within
`trust_region`. There are four additions, each with its worth by `make bench ARGS=ablation`:

- A sum of squares changes between Newton's model and Gauss-Newton's, as the hybrid methods of
  Fletcher and Xu (IMA J. Numer. Anal. 7, 1987) do, by a rule of our own. 2 runs reach their lowest
  value by it, and it saves 2% of the evaluations.
- A step that climbs the wall of a curved valley gets second-order corrections, as in SQP (Nocedal
  and Wright, Numerical Optimization, section 15.6). 4 runs solved, 11 confirmed, and 9%.
- `active_set` identifies the bounds that hold. 3%.
- The free set is reduced until the direction is feasible. 1.5%.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.linalg.levenberg import SLACK
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import Path, Trial
from solver.newton.methods.active_set import Identification
from solver.newton.methods.direction import Direction
from solver.newton.methods.trust_region import TrustRegion
from solver.objective import Hessian, Mask


class ProjectedNewton:
    resolution = tuning.AUTO_RESOLUTION
    reports_degenerate_bounds = False

    def __init__(self, evaluator: Evaluator, start: Iterate, preset: tuning.Preset) -> None:
        self._evaluator = evaluator
        self._bounds = bounds = evaluator.bounds
        self._preset = preset
        self._region = TrustRegion(start.x, preset)
        boxed = np.count_nonzero(np.isfinite(bounds.lower) | np.isfinite(bounds.upper))
        self._identification = Identification(evaluator) if boxed else None
        self._everything = np.ones(start.x.size, dtype=np.bool_)
        self._quadratic = evaluator.objective.constant_hessian
        self._constant_factor: tuple[bytes, Hessian, Factor | None] | None = None
        self._shift = 0.0  # of the latest direction
        self._backtracks = 0  # steps that the line search had to shorten
        self._damped_steps = 0
        self._by_gauss_newton = self._is_rough = False
        self._change_model_at = preset.backtracks_before_gauss_newton
        # A fit's path decides its signs and the order of its terms, on which programs rely.
        self._turn = math.inf if evaluator.objective.fits_data else tuning.BACKTRACKS_A_MODEL
        self._measure_turn = math.inf if evaluator.objective.fits_data else preset.damped_steps

    def direction(self, iterate: Iterate, nearly_converged: bool) -> Direction:
        self._choose_model(nearly_converged)
        matrix = self._matrix(iterate)
        self._choose_measure(iterate, matrix)
        if self._identification is None:
            return self._direction_on(self._everything, iterate, matrix)
        free = ~self._bounds.blocked(iterate.x, -iterate.g)
        if rough := self._identification.first_direction(iterate, matrix, free):
            self._is_rough = True
            return rough
        self._is_rough = False
        direction = self._direction_on(free, iterate, matrix)
        path = direction.path
        if self._identification.is_due(matrix, free, path):
            shifts = self._shift * self._region.weights**2
            path = self._identification.path(iterate, matrix, shifts, path.p) or path
        direction.path = self._feasible(path, free, iterate, matrix)
        return direction

    def fallback(self, iterate: Iterate, failed: Direction) -> Direction | None:
        """Newton's direction, after that of Gauss-Newton or a rough one."""
        has_another = self._by_gauss_newton or self._is_rough
        return self.direction(iterate, nearly_converged=True) if has_another else None

    def update(self, iterate: Iterate, direction: Direction, taken: Trial) -> None:
        length = self._region.norm(taken.iterate.x - iterate.x)
        if taken.step >= 1:
            predicted = ddot(iterate.g, direction.path.p) / 2
            self._region.update(length, taken.change / predicted if predicted else 1.0)
        elif taken.step != direction.path.breakpoint:
            self._backtracks += 1
            self._region.shrink_to(length)
        slow = -taken.change < tuning.SLOW_DECREASE * abs(iterate.f)
        if self._by_gauss_newton and slow and taken.step >= 0.5 and not self._shift:
            self._change_model_at = 0

    def reset(self) -> None:
        self._region.reset()

    def _choose_model(self, nearly_converged: bool) -> None:
        """A model whose steps keep being shortened gives way to the other. Newton's finishes."""
        due = self._backtracks >= self._change_model_at
        if self._by_gauss_newton:
            change = due or nearly_converged
        else:
            change = due and not nearly_converged and self._evaluator.has_gauss_newton()
        if change:
            self._by_gauss_newton = not self._by_gauss_newton
            self._change_model_at = self._backtracks + self._turn

    def _choose_measure(self, iterate: Iterate, matrix: Hessian) -> None:
        """They take turns, since curvatures alone can follow a variable into a pole for ever."""
        self._damped_steps += bool(self._shift)
        if self._damped_steps // self._measure_turn % 2 == 0:
            self._region.follow_magnitudes()
        elif not self._region.follow_curvature(matrix.diagonal(), iterate.g):
            self._measure_turn = math.inf
        self._region.centre_on(iterate.x)

    def _matrix(self, iterate: Iterate) -> Hessian:
        if self._by_gauss_newton:
            return self._evaluator.gauss_newton(iterate)
        return self._evaluator.hessian(iterate)

    def _factored(self, matrix: Hessian, free: Mask) -> tuple[Hessian, Factor | None]:
        """The block of the free variables, and its factors if it is positive definite."""
        if not self._quadratic:
            block = matrices.restricted(matrix, free)
            return block, cholesky(block)
        if self._constant_factor is None or self._constant_factor[0] != free.tobytes():
            block = matrices.restricted(matrix, free)
            self._constant_factor = free.tobytes(), block, cholesky(block)
        return self._constant_factor[1:]

    def _direction_on(self, free: Mask, iterate: Iterate, matrix: Hessian) -> Direction:
        region, newton = self._region, not self._by_gauss_newton
        gradient = iterate.g if free is self._everything else iterate.g[free]
        block, factor = self._factored(matrix, free)
        trust = math.inf if self._quadratic else tuning.NEWTON_TRUST if newton else SLACK
        step = region.step(block, factor, gradient, free, region.radius, trust, region.shift)
        self._shift, region.shift = step.shift, step.shift or region.shift
        path = Path(matrices.expanded(step.direction, free), steep=tuning.STEEP if newton else 1.0)
        if self._identification is not None:
            path.breakpoint = self._bounds.first_breakpoint(iterate.x, path.p)
        if self._backtracks >= self._preset.backtracks_before_corrections and not self._quadratic:
            path.correct = partial(self._second_order_correction, iterate, free)
        posdef, gpjnrm = newton and factor is not None, dnrm2(gradient) if gradient.size else 0.0
        curvatures = matrix.diagonal().copy()
        return Direction(free, factor or step.factor, posdef, gpjnrm, curvatures, path)

    def _feasible(self, path: Path, free: Mask, iterate: Iterate, matrix: Hessian) -> Path:
        """Hold each variable on a bound that the gradient would free but the step pushes out."""
        for _ in range(tuning.MOST_REDUCTIONS):
            if path.breakpoint > 0:
                break
            free = free & ~self._bounds.blocked(iterate.x, path.p)
            path = self._direction_on(free, iterate, matrix).path
        if path.breakpoint == 0:
            path.p[self._bounds.blocked(iterate.x, path.p)] = 0.0
            path.breakpoint = self._bounds.first_breakpoint(iterate.x, path.p)
        return path

    def _second_order_correction(
        self, iterate: Iterate, free: Mask, trial: Iterate, target: float
    ) -> Iterate | None:
        """Take full steps from a rejected trial while they promise to end below `target`."""
        radius = self._region.norm(trial.x - iterate.x)
        for _ in range(tuning.MOST_CORRECTIONS):
            free = free & ~self._bounds.blocked(trial.x, -trial.g)
            gradient, excess = trial.g[free], trial.f - target
            block, factor = self._factored(self._matrix(trial), free)
            step = self._region.step(block, factor, gradient, free, radius).direction
            if not -(gradient @ step) > tuning.CORRECTION_PROMISE * excess:
                return None
            trial = self._evaluator.beside(trial, matrices.expanded(step, free))
            if not (trial.finite and trial.f - target < excess / 2):
                return None
            if trial.f < target:
                return trial
        return None
