"""The end of a run whose values are noisy.

A Hessian gives axes, along each of which f should rise clearly above the noise. f is differenced
along them, and they are turned and rescaled until it does. The point is a minimum if that model
promises no fall beyond the noise, holds twice as far out, and f rises on both sides and away from
each bound that holds. There are no recoveries, so no point is called a flat minimum.
"""

import math
from collections.abc import Iterable

import numpy as np

from solver.linalg import matrices
from solver.linalg.cholesky import dense_cholesky
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.newton.differences import Stencil
from solver.newton.evaluator import Iterate
from solver.newton.options import DEFAULT_XTOL
from solver.newton.quasi.approach import Approach
from solver.objective import Array


class NoisyExamination:
    def __init__(self, approach: Approach) -> None:
        self._evaluator, self._search = evaluator, search = approach.evaluator, approach.search
        self._here = here = approach.state.iterate
        self._sizes, self._settings = approach.sizes, approach.settings
        self.noise = max(search.objective.noise(here.f), tuning.UNDERFLOW)
        model = evaluator.gauss_newton if evaluator.has_gauss_newton() else evaluator.hessian
        hessian = matrices.dense(model(here))
        self.free = free = ~evaluator.bounds.blocked(here.x, -here.g)
        self.curvatures = np.maximum(abs(hessian.diagonal()), self.noise / self._sizes**2)
        self.factor = dense_cholesky(hessian[np.ix_(free, free)]) if free.any() else None
        units = np.diag(1 / np.sqrt(self.curvatures))[free]
        # The Hessian's inverse is this matrix's transpose times itself.
        self._root = _conjugate(units, units @ hessian @ units.T, tuning.SINGULAR_PIVOT)[0]
        self._rise = tuning.CLEAR_RISE * self.noise
        self._axes = math.sqrt(2 * self._rise) * self._root
        self._lowest = here.f, here.x

    @property
    def uncertainty(self) -> Array:
        """How far each variable can move for a rise that the noise would hide."""
        spread: Array = np.sqrt((self._axes**2).sum(axis=0) / tuning.CLEAR_RISE)
        return spread

    def examine(self) -> tuple[bool, Iterate | None]:
        """Whether the point is a minimum, and a lower one if any was found."""
        here, noise, newton = self._here, self.noise, self._newton_step(self._here)
        if -(here.g @ newton) / 2 > noise:
            lower = self._search.along(here, self._within_reach(newton), noise)
            if lower is not None and lower.f < here.f - 2 * noise:
                return False, lower
        is_minimum = self._bounds_hold() and (not self.free.any() or self._is_a_bowl())
        if not self._has_lower:
            return is_minimum, None
        lower = self._search.at(self._lowest[1])
        return False, lower if lower.finite else None

    def located(self) -> Iterate | None:
        """The minimum to xtol, if Newton's steps from two points agree on it in spite of noise."""
        here, evaluator = self._here, self._evaluator
        tolerance = tuning.TOLERANCE * max(self._settings.xtol, DEFAULT_XTOL) * self._sizes
        aside = 4 * tolerance * matrices.aperiodic_signs(here.x.size) * self.free
        there = evaluator.beside(here, self._newton_step(here) + aside)
        ends = [evaluator.bounds.clip(one.x + self._newton_step(one)) for one in (here, there)]
        if not (abs(ends[0] - ends[1]) <= tolerance).all():
            return None
        end = here if (abs(ends[1] - here.x) <= tolerance).all() else evaluator.at(ends[1])
        return end if end.finite and end.f <= here.f + 2 * self.noise else None

    @property
    def _has_lower(self) -> bool:
        return self._lowest[0] < self._here.f - 2 * self.noise

    def _bounds_hold(self) -> bool:
        here, bounds = self._here, self._evaluator.bounds
        lengths = np.minimum(self._rise / abs(here.g), np.sqrt(2 * self._rise / self.curvatures))
        steps = np.diag(np.where(here.x == bounds.lower, lengths, -lengths))
        changes = self._changes(map(self._within_reach, steps[bounds.movable & ~self.free]))
        return bool((changes > 2 * self.noise).all())

    def _is_a_bowl(self) -> bool:
        size, (least, most) = len(self._axes), tuning.LIKE_CURVATURE
        is_whole = size <= tuning.MOST_TURNED or self._search.objective.lacks_gradient
        for _ in range(tuning.MOST_TURNS):
            axes = np.array([self._within_reach(axis) for axis in self._axes])
            stencil = self._along(axes)
            bends = stencil.hessian() if is_whole else np.diag(stencil.curvatures())
            if self._has_lower:
                return False
            if not np.isfinite(bends).all():
                self._axes = axes / 4
                continue
            turn, curvatures = _conjugate(np.eye(size), bends, least * least)
            self._axes, slopes = turn @ axes, turn @ stencil.slopes()
            if ((least < curvatures) & (curvatures < most)).all():
                break
        else:
            return False
        if slopes @ slopes * self._rise > self.noise:
            self._changes([self._within_reach(-slopes @ self._axes)])
        if self._has_lower or slopes @ slopes * self._rise > 2 * self.noise:
            return False
        # The walls of a valley that curves away rise faster than a parabola.
        farther = self._along(2 * axes).curvatures() / bends.diagonal() / 4
        return bool((abs(np.log2(farther)) < 1).all()) and self._has_both_walls()

    def _has_both_walls(self) -> bool:
        """One wall gives a curvature too, as that of exp(-x) does where it fades into the noise.

        The bowl's longest principal axes are tried, since any other may meet another's walls.
        """
        x, bounds = self._here.x, self._evaluator.bounds
        turn = np.linalg.svd(self._axes / self._sizes, full_matrices=False).U
        longest = turn.T[: tuning.MOST_TURNED] @ self._axes
        steps = (side * self._within_reach(axis) for axis in longest for side in (2, -2))
        inside = [step for step in steps if bounds.first_breakpoint(x, step) >= 1]
        return not inside or not (self._changes(inside) <= 2 * self.noise).any()

    def _along(self, axes: Array) -> Stencil:
        """In units in which the curvature should be 1 along each axis."""
        x, bounds, size = self._here.x, self._evaluator.bounds, len(axes)
        room = [np.array([bounds.first_breakpoint(x, s * axis) for axis in axes]) for s in (-1, 1)]

        def evaluate(places: Iterable[Array]) -> Array:
            return self._changes(place @ axes for place in places) / (2 * self._rise)

        box = Bounds(-room[0], room[1])
        return Stencil(evaluate, np.zeros(size), np.array(0.0), np.ones(size), box)

    def _changes(self, steps: Iterable[Array]) -> Array:
        here = self._here
        points = [self._evaluator.bounds.clip(here.x + step) for step in steps]
        values = self._search.objective.values(points) * (-1 if self._evaluator.maximize else 1)
        for f, x in zip(values, points, strict=True):
            if -math.inf < f < self._lowest[0]:
                self._lowest = f, x
        return values - here.f

    def _newton_step(self, start: Iterate) -> Array:
        step: Array = -(self._root @ start.g) @ self._root
        return step

    def _within_reach(self, step: Array) -> Array:
        excess = matrices.max_norm(step / self._sizes), math.hypot(*step) / self._settings.stepmx
        return step / max(*excess, 1.0)


def _conjugate(axes: Array, bends: Array, least: float) -> tuple[Array, Array]:
    """New axes, along which the curvature `bends` of the old ones is ±1; and its eigenvalues."""
    values, vectors = np.linalg.eigh(np.nan_to_num(bends))
    return (vectors / np.sqrt(np.maximum(abs(values), least))).T @ axes, values
