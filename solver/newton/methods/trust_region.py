"""How far the quadratic model is trusted (Nocedal and Wright, Numerical Optimization, chapter 4).

The region only damps the direction. A line search follows, so no step is ever rejected.

A step is measured against the variables' magnitudes, which a start can misstate by many decades.
The damping that one variable needs then freezes the others. The roots of the Hessian's diagonal
are the other measure, much as in Moré (The Levenberg-Marquardt algorithm, 1978).

Worth: `scaled_curly` of the benchmark `classics` would take several times the evaluations without.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg.cholesky import Factor
from solver.linalg.levenberg import Step, damped_step
from solver.linalg.matrices import max_norm
from solver.newton import tuning
from solver.objective import Array, Hessian, Mask


class TrustRegion:
    """A ball round the iterate, in the scaled norm that the preset chooses."""

    def __init__(self, start: Array, preset: tuning.Preset) -> None:
        self._relative = preset.least_share is not None
        sizes = abs(start) if self._relative else np.full(start.size, max_norm(start))
        unknown = sizes < tuning.SMALLEST_SCALE
        self._least_sizes = np.where(unknown, 1.0, (preset.least_share or 1.0) * sizes)
        self.weights = 1 / np.maximum(sizes, self._least_sizes)
        self._first_radius = preset.first_radius * (self.norm(start * ~unknown) or 1.0)
        self._most_radius = preset.most_radius * start.size**0.5
        self.radius = self._first_radius
        self._set_aside: tuple[float, float] | None = None  # the radii by the magnitudes
        self.shift = 0.0  # the latest that was needed, as a guess at the next

    def reset(self) -> None:
        self.radius, self.shift = max(self.radius, self._first_radius), 0.0

    def centre_on(self, x: Array) -> None:
        if self._relative and self._set_aside is None:
            self.weights = 1 / np.maximum(abs(x), self._least_sizes)

    def follow_curvature(self, curvatures: Array, gradient: Array) -> bool:
        """Measure by the curvatures from now on. False if they do not belie the magnitudes."""
        roots = np.sqrt(abs(curvatures))
        if self._set_aside is not None:
            # A curvature that passes through zero must not set its variable loose.
            self.weights = np.where(roots > 0, np.maximum(roots, self.weights / 2), self.weights)
            return True
        ratios = np.sort((roots / self.weights)[roots > 0])
        if not self._relative or ratios.size < tuning.FEWEST_RESCALED:
            return False
        # By the quartiles: a few variables that have faded, or are near a pole, prove nothing.
        quarter = ratios.size // 4
        if not ratios[-1 - quarter] > tuning.MISMATCH * ratios[quarter]:
            return False
        self._set_aside = self.radius, self._first_radius
        self.weights = np.maximum(roots, ratios[0] * self.weights)
        self._first_radius = max(dnrm2(gradient / self.weights), tuning.LEAST_RADIUS)
        self.radius, self.shift = self._first_radius, 0.0
        return True

    def follow_magnitudes(self) -> None:
        if self._set_aside is not None:
            (self.radius, self._first_radius), self._set_aside = self._set_aside, None
            self.shift = 0.0

    def norm(self, step: Array) -> float:
        return float(dnrm2(self.weights * step))

    def update(self, length: float, reduction_ratio: float) -> None:
        """After a full step. The ratio is of the actual reduction in f to the predicted one."""
        if reduction_ratio > tuning.GOOD_RATIO:
            self.radius = min(max(self.radius, 2 * length), self._most_radius)
        elif reduction_ratio < tuning.POOR_RATIO:
            self.shrink_to(length / 2)

    def shrink_to(self, length: float) -> None:
        self.radius = max(length, tuning.MOST_SHRINKING * self.radius, tuning.LEAST_RADIUS)

    def step(
        self,
        block: Hessian,
        factor: Factor | None,
        gradient: Array,
        free: Mask,
        radius: float,
        trust: float = 1.0,
        last_shift: float = 0.0,
    ) -> Step:
        """Newton's step if there is a `factor` and it is within `trust` radii, else Levenberg's."""
        weights = self.weights if gradient.size == free.size else self.weights[free]
        if factor is not None:
            newton = factor.solve(-gradient)
            if not newton.size or dnrm2(weights * newton) < trust * radius:
                return Step(newton, factor, 0.0)
        return damped_step(block, gradient, weights, radius, last_shift)
