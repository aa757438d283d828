"""How far the quadratic model is trusted, and the step that respects that."""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg.cholesky import Factor
from solver.linalg.levenberg import Step, damped_step
from solver.newton.auto.recipes import Recipe
from solver.newton.scales import SMALLEST_SCALE, largest
from solver.objective import Array, Hessian, Mask

LEAST_RADIUS = 1e-100


class Region:
    """A ball round the current point, in the measure that the recipe sets."""

    def __init__(self, start: Array, recipe: Recipe) -> None:
        self._relative = recipe.least_share is not None
        sizes = abs(start) if self._relative else np.full(start.size, largest(start))
        unknown = sizes < SMALLEST_SCALE
        self._least_sizes = np.where(unknown, 1.0, (recipe.least_share or 1.0) * sizes)
        self.weights = 1 / np.maximum(sizes, self._least_sizes)
        self._first_radius = recipe.first_radius * (dnrm2(self.weights * start) or 1.0)
        self._most_radius = recipe.most_radius * start.size**0.5
        self.radius = self._first_radius
        self._shift = 0.0

    def reopen(self) -> None:
        self.radius, self._shift = max(self.radius, self._first_radius), 0.0

    def centre_on(self, x: Array) -> None:
        if self._relative:
            self.weights = 1 / np.maximum(abs(x), self._least_sizes)

    def length(self, step: Array) -> float:
        return float(dnrm2(self.weights * step))

    def step(
        self, matrix: Hessian, factor: Factor | None, gradient: Array, free: Mask, trust: float
    ) -> Step:
        """Newton's step if `matrix` has a `factor` and the step is within `trust` radii."""
        step = self.step_within(self.radius, trust, matrix, factor, gradient, free, self._shift)
        self._shift = step.shift or self._shift
        return step

    def step_within(
        self,
        radius: float,
        trust: float,
        matrix: Hessian,
        factor: Factor | None,
        gradient: Array,
        free: Mask,
        last_shift: float = 0.0,
    ) -> Step:
        weights = self.weights if gradient.size == free.size else self.weights[free]
        if factor is not None:
            newton = factor.solve(-gradient)
            if not newton.size or dnrm2(weights * newton) < trust * radius:
                return Step(newton, factor, 0.0)
        return damped_step(matrix, gradient, weights, radius, last_shift)

    def after_full_step(self, length: float, share_of_promise: float) -> None:
        if share_of_promise > 0.75:
            self.radius = min(max(self.radius, 2 * length), self._most_radius)
        elif share_of_promise < 0.25:
            self.after_short_step(length / 2)

    def after_short_step(self, length: float) -> None:
        self.radius = max(length, 0.1 * self.radius, LEAST_RADIUS)
