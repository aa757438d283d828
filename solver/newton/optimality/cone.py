"""The tip of a cone: a kink that several variables share, as in √(a² + b²).

Near a tip the gradient depends on the direction from it, and not on the distance. So gradients
sampled round it say all there is to know, as in Burke, Lewis and Overton (SIAM J. Optim. 15, 2005):
the tip is a minimum if zero lies inside their convex hull. The samples here are not random. Those
along the axes fit an elliptic cone, which gives the tip's place and a metric, and each further one
is taken in the direction that the others leave most in doubt.

A ridge, as of |a - b|, fits no such cone and is left alone.

Worth: 8 runs solved, and 18 confirmed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.linalg import solve_triangular

from solver.linalg import matrices
from solver.linalg.cholesky import dense_cholesky
from solver.linalg.least_squares import bounded_least_squares
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.objective import Array, Mask


def kinked_groups(evaluator: Evaluator, here: Iterate, radii: Array) -> list[Array]:
    """Each set of variables that shares a tip within `radii`, as radii that make its cone round."""
    radii = radii * _have_room(evaluator, here, radii)
    way = matrices.aperiodic_signs(radii.size) * np.linspace(1, 0.6, radii.size)
    jumps, _ = _jumps(evaluator, here, way * radii)
    if not jumps.any():
        return []
    # A variable of small radius hardly shows beside the others, until they are balanced.
    shares = np.sqrt(jumps * radii)
    radii = np.where(
        jumps > 0, radii * np.minimum(shares.max() / shares, tuning.MOST_STRETCH), radii
    )
    radii *= _have_room(evaluator, here, radii)
    jumps, base = _jumps(evaluator, here, way * radii)
    labels = np.where(jumps > 0, -1, -2)
    while np.count_nonzero(jumps) > 1 and (labels == -1).any():
        index = int((labels == -1).argmax())
        turned = way * radii
        turned[index] *= -tuning.CONE_TURN
        changes = abs(evaluator.beside(here, turned).true_g - base.true_g)
        members = (jumps > 0) & (changes > tuning.CONE_COUPLING * jumps)
        members[index] = True
        labels[members | np.isin(labels, labels[members & (labels >= 0)])] = index
    counts = np.bincount(labels[labels >= 0])
    shared = np.flatnonzero((counts > 1) & (counts <= tuning.LARGEST_CONE))
    return [radii * (labels == label) for label in shared]


def _have_room(evaluator: Evaluator, here: Iterate, radii: Array) -> Mask:
    bounds = evaluator.bounds
    return bounds.inside(here.x - radii) & bounds.inside(here.x + radii)


def _jumps(evaluator: Evaluator, here: Iterate, step: Array) -> tuple[Array, Iterate]:
    """How far each slope jumps across the point, or 0 if it grows with the distance as well."""
    ahead, behind, near_ahead, near_behind = (
        evaluator.beside(here, share * step) for share in (1, -1, 0.25, -0.25)
    )
    sign = np.sign(ahead.true_g - behind.true_g)
    jumps = abs(near_ahead.true_g - near_behind.true_g)
    growth = np.maximum(
        sign * (ahead.true_g - near_ahead.true_g), sign * (near_behind.true_g - behind.true_g)
    )
    clear = jumps > tuning.CONE_COUPLING**3 * abs(ahead.true_g)
    return np.where(clear & (growth < tuning.CONE_GROWTH * jumps) & (step != 0), jumps, 0.0), ahead


@dataclass(frozen=True, slots=True)
class Finding:
    """With neither, f is too nearly level in some direction to tell."""

    is_minimum: bool = False
    way_down: Array | None = None


class Cone:
    """The samples along the axes of one group. Its vectors are in units of the radii."""

    def __init__(self, evaluator: Evaluator, centre: Iterate, radii: Array) -> None:
        self._evaluator = evaluator
        self._centre = centre
        self._group = radii > 0
        self._radii = radii[self._group]
        axes = np.eye(self._radii.size)
        self._ways = np.vstack([axes, -axes])
        self._changes, self._slopes = map(
            np.array, zip(*map(self._sample, self._ways), strict=True)
        )
        self._tilt = self._slopes.mean(axis=0)
        # For √(uᵀQu), row i of these differences is Q's over the root of its diagonal element.
        differences = (self._slopes[: len(axes)] - self._slopes[len(axes) :]) / 2
        form = differences * differences.diagonal()[:, None]
        is_usable = np.isfinite(form).all() and differences.diagonal().min() > 0
        factor = dense_cholesky(form + form.T) if is_usable else None
        is_sharp = factor and (factor.pivots() > tuning.CONE_PIVOT * form.diagonal()).all()
        self._root = factor.natural_root() if factor and is_sharp else None

    def _sample(self, way: Array) -> tuple[float, Array]:
        there = self._evaluator.beside(self._centre, self._step(way))
        return there.f - self._centre.f, there.true_g[self._group] * self._radii

    def _step(self, way: Array) -> Array:
        return matrices.expanded(way * self._radii, self._group)

    def tip(self) -> Array | None:
        """The step to where the tangent planes of all the samples meet, if that is among them."""
        if self._root is None or not np.isfinite(self._changes).all():
            return None
        heights = self._changes - (self._slopes * self._ways).sum(axis=1)
        way = np.linalg.lstsq(self._slopes - self._tilt, heights.mean() - heights)[0]
        return self._step(way) if matrices.max_norm(way) < 1 else None

    def judge(self) -> Finding:
        """Seek a blend of gradients a little beyond zero from their mean, which is inside the hull.

        What the nearest blend lacks is the next direction to try (Wolfe, Math. Programming 11).
        """
        if self._root is None:
            return Finding()
        if (step := self.falling_sample()) is not None:
            return Finding(way_down=step)
        tilt = solve_triangular(self._root, self._tilt, lower=True)
        corners = (1 + tuning.CONE_MARGIN) * tilt[:, None]
        for _ in range(tuning.HULL_SAMPLES):
            nearest = _nearest_to_zero(corners)
            if norm(nearest) < tuning.CONE_MARGIN / 100:
                return Finding(is_minimum=True)
            if not np.isfinite(nearest).all():
                break
            way = solve_triangular(self._root.T, -nearest)
            way /= matrices.max_norm(way)
            _, slopes = self._sample(way)
            if slopes @ way < 0:
                return Finding(way_down=self._step(way))
            corner = solve_triangular(self._root, slopes, lower=True, check_finite=False)
            corner += tuning.CONE_MARGIN * tilt
            if not -np.inf < corner @ nearest < 0:
                break
            corners = np.column_stack([corners, corner])
        return Finding()

    def falling_sample(self) -> Array | None:
        """The hull speaks only for a convex cone, so one that is not is searched further.

        On a convex cone, no gradient is steeper along a direction than that direction's own.
        """
        rng = np.random.default_rng(0)
        ways, slopes = self._ways, self._slopes
        for count in tuning.CONVEXITY_SAMPLES:
            drawn = rng.standard_normal((count, self._radii.size))
            drawn /= abs(drawn).max(axis=1, keepdims=True)
            ways = np.vstack([ways, drawn])
            slopes = np.vstack([slopes, *(self._sample(way)[1] for way in drawn)])
            own = (slopes * ways).sum(axis=1)
            if own.min() < 0:
                return self._step(ways[own.argmin()])
            if ((slopes @ ways.T).max(axis=0) <= own + tuning.CONE_MARGIN * own.max()).all():
                break
        return None


def _nearest_to_zero(corners: Array) -> Array:
    """The point of the columns' convex hull, by least squares with weights of at least 0."""
    count = corners.shape[1]
    matrix, target = np.vstack([corners, np.ones(count)]), np.append(np.zeros(len(corners)), 1)
    zeros, infinities = np.zeros(count), np.full(count, np.inf)
    weights, _ = bounded_least_squares(matrix, target, zeros, infinities, lambda: None)
    nearest: Array = corners @ weights / weights.sum()
    return nearest
