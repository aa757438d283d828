"""Many fits of one formula, each to rows of its own, advanced and confirmed together.

Only a plain case is confirmed here: a minimum to which Newton's method has converged, where each
variable on a bound has a clear multiplier, and the others have a well-conditioned Hessian that is
close to Gauss-Newton's. That is more than a single fit must show, and whatever falls short of it is
left to the Newton loop to judge.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import NamedTuple, Self

import numpy as np

from solver.errors import InputError
from solver.expressions import ExpressionError, Limits, check
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.nodes import Indices
from solver.expressions.graph.operations import ELEMENTWISE, FUNCTIONS, Op
from solver.expressions.syntax.tokens import tokenize
from solver.fits.checking import Data
from solver.fits.losses import Loss, Points
from solver.newton.bounds import Bounds
from solver.objective import Array, Mask
from solver.search.budget import Budget
from solver.search.lockstep import Descents, Lockstep, normal_equations

_MOST_STEPS, _NEWTON_STEPS = 60, 4
_LEAST_EIGENVALUE = 1e-6  # of JᵀJ with a unit diagonal
_CURVATURE_RATIO = 5  # between the true Hessian and Gauss-Newton's, in any direction
_XTOL = 1e-8
_CLEAR_MULTIPLIER = 10 * _XTOL  # as the distance that would cancel it
_ON_BOUND = 1e-12  # of the bound, which a step that ends there may miss by rounding
_MOST_PAIRED = 12  # parameters, whose signs are also tried two at a time
_ROW_BY_ROW = ELEMENTWISE | {Op.VARIABLE, Op.NUMBER, Op.PARAMETER, Op.WHERE}
# These have no value of their own, and are written out in other elementwise operations.
_WRITTEN_OUT = {Op.SIGMOID, Op.SOFTPLUS, Op.XLOGY, Op.HEAVISIDE}
_CALLS = {
    name for name, op in FUNCTIONS.items() if op in _ROW_BY_ROW | _WRITTEN_OUT or op.entry.formula
}


def row_by_row(text: str, names: Sequence[str], data: Data, limits: Limits) -> Vectorized | None:
    """The text as a function of these parameters and columns, unless it may look across rows."""
    for token, after in pairwise([*tokenize(text), ""]):
        is_call = after == "(" and token.isidentifier()
        is_subscript = "[" in token and token[0] != "`"
        if is_subscript or token == "@" or (is_call and token not in _CALLS):
            return None
    try:
        checked = check(text, len(names), names, data, limits)
    except (InputError, ExpressionError):
        return None
    if any(node.op not in _ROW_BY_ROW for node in checked.tree.nodes.values()):
        return None
    return Vectorized(checked.tree, checked.parameters)


def with_usual_signs(
    x: Array, curves: Callable[[Array], Array], sought: Mask, bounds: Bounds
) -> Array:
    """Each point with the earliest parameters positive, wherever that gives the same curve."""
    x, fitted, places = x.copy(), curves(x), np.flatnonzero(sought).tolist()
    pairs = combinations(places, 2) if len(places) <= _MOST_PAIRED else ()
    for flip in (*map(list, pairs), *([place] for place in places)):
        other = x.copy()
        other[:, flip] *= -1
        wanted = (other[:, flip[0]] > 0) & (bounds.clip(other) == other).all(axis=1)
        if wanted.any():
            gaps = np.abs(curves(other) - fitted).max(axis=1)
            same = wanted & (gaps <= 1e-13 * np.ptp(fitted, axis=1))
            x[same] = other[same]
    return x


class Minima(NamedTuple):
    """`free` and `inverse`, which is (JᵀW²J)⁻¹, are over the movable parameters.

    One that is on a bound is not free, and has zeros in the inverse.
    """

    x: Array
    points: Points
    free: Mask
    inverse: Array
    confirmed: Mask


@dataclass(frozen=True, slots=True)
class Stack:
    """Each array has a row for each fit. A shorter fit is padded with copies of its last row."""

    model: Vectorized
    columns: list[Array]
    observed: Array
    sigma: Array
    present: Mask  # false for the padding
    loss: Loss
    bounds: Bounds
    budget: Budget

    def terms(self, points: Points) -> Array:
        return self.loss.terms(points) * self.present

    def curves(self, x: Array) -> Array:
        return self._lockstep().model.values(x)

    def descend(self, start: Array) -> Descents:
        x = np.tile(start, (len(self.observed), 1))
        descents = Descents.starting_at(*self._lockstep().project(x))
        descents.ended[:] = ~np.isfinite(descents.loss)
        sizes = np.where(start == 0, 1, np.abs(start))
        for _ in range(_MOST_STEPS):
            if not len(going := np.flatnonzero(~descents.ended)):
                break
            part = Descents.starting_at(descents.x[going], descents.loss[going])
            part.damping[:] = descents.damping[going]
            self._only(going)._lockstep().descend(part, np.arange(len(going)), 1, sizes)
            descents.x[going], descents.loss[going] = part.x, part.loss
            descents.damping[going], descents.ended[going] = part.damping, part.ended
        return descents

    def confirm(self, x: Array) -> Minima:
        """Finish with Newton steps, on a Hessian from differences of the exact gradient."""
        lockstep, bounds = self._lockstep(), self.bounds
        movable, identity = lockstep.nonlinear, np.eye(len(lockstep.nonlinear))
        for side in (bounds.lower, bounds.upper):
            x = np.where(np.isclose(x, side, _ON_BOUND, 0), side, x)
        free = bounds.inside(x)[:, movable]
        face = free[:, :, None] & free[:, None, :]
        fitted, jacobian, downhill = lockstep.slopes(x)
        points = Points(self.observed, fitted, self.sigma)
        gram = self._gram(points, jacobian, self.present)
        scales = np.where(free, np.einsum("kii->ki", gram) ** -0.5, 0)
        units = scales[:, :, None] * scales[:, None, :]

        def reduced(matrices: Array) -> Array:
            return np.where(face, matrices * units, identity)

        def inverse(matrices: Array) -> Array:
            return np.asarray(
                np.linalg.inv(np.where(plain[:, None, None], matrices, identity)) * units
            )

        spread = (
            np.sqrt(self.terms(points).mean(axis=1, keepdims=True, where=self.present)) * scales
        )
        hessian = gram.copy()
        for place, variable in enumerate(movable):
            moved, own = x.copy(), free[:, place]
            moved[own, variable] += 1e-5 * spread[own, place] + 1e-9 * np.abs(x[own, variable])
            change = downhill - lockstep.slopes(moved)[2]
            hessian[own, place] = (change / (moved - x)[:, variable, None])[own]
        stiffness = (np.abs(x[:, None, movable]) @ np.abs(hessian))[:, 0]
        hessian, gram = reduced((hessian + hessian.mT) / 2), reduced(gram)
        plain = (
            _is_positive(gram - _LEAST_EIGENVALUE * identity)
            & _is_positive(_CURVATURE_RATIO * hessian - gram)
            & _is_positive(_CURVATURE_RATIO * gram - hessian)
        )
        newton = inverse(hessian)
        for taken in range(_NEWTON_STEPS + 1):
            step = (newton @ downhill[:, :, None])[:, :, 0]
            settled = (np.abs(step) <= _XTOL * (np.abs(x[:, movable]) + spread)).all(axis=1)
            if taken == _NEWTON_STEPS or (taken and settled[plain].all()):
                break
            x[:, movable] += np.where(plain[:, None], step, 0)
            fitted, jacobian, downhill = lockstep.slopes(x)
        self.budget.spend(len(x) * (1 + len(movable) + taken))
        points = Points(self.observed, fitted, self.sigma)
        pulls = np.abs(self._weights(points) * (self.observed - fitted))
        least = _CLEAR_MULTIPLIER * (stiffness + np.vecdot(np.abs(jacobian), pulls[:, None]))
        outward = np.where(x == bounds.lower, -1, 1)[:, movable] * downhill
        plain &= np.where(free, bounds.inside(x)[:, movable], outward > least).all(axis=1)
        plain &= settled & ~bounds.on_stand_in(x).any(axis=1)
        firm = gram = reduced(self._gram(points, jacobian, self.present))
        if self.loss.variance is None:
            # Rows near the edge of the loss's domain must not be all that determines a parameter:
            # that is separation. And the loss there is exact only if their outcome lies on it.
            assert self.loss.reweigh is not None
            exact = self.loss.row_weights(points) ** 2
            is_clear = np.isclose(self.loss.reweigh(points), exact, 1e-9, 0)
            is_idle = (fitted == self.observed) & ~jacobian.any(axis=1)
            plain &= (is_clear | is_idle | self._nears_its_edge(points, exact)).all(axis=1)
            firm = reduced(self._gram(points, jacobian, self.present & is_clear))
        plain &= _is_positive(firm - _LEAST_EIGENVALUE * identity)
        return Minima(x, points, free, inverse(gram), plain)

    def _gram(self, points: Points, jacobian: Array, rows: Mask) -> Array:
        weights = self.loss.row_weights(points) ** 2 * rows
        return normal_equations(jacobian, weights, points.fitted)[0]

    def _weights(self, points: Points) -> Array:
        """Those that give the slope of `terms`. At an edge, the search's only stand in."""
        if self.loss.reweigh is None:
            return self.present / self.sigma**2
        weights = self.loss.reweigh(points)
        if self.loss.variance is None:
            exact = self.loss.row_weights(points) ** 2
            weights = np.where(self._nears_its_edge(points, exact), exact, weights)
        return weights * self.present

    def _nears_its_edge(self, points: Points, exact: Array) -> Mask:
        """A count of 0, or a share of 0 or 1, with a model that is close to it but inside."""
        on_edge = self.loss.row_weights(replace(points, fitted=self.observed)) == 0
        return np.asarray(on_edge & (exact > 0) & (np.abs(self.observed - points.fitted) < 0.5))

    def _only(self, fits: Indices) -> Self:
        if len(fits) == len(self.observed):
            return self
        return replace(
            self,
            columns=[column[fits] for column in self.columns],
            observed=self.observed[fits],
            sigma=self.sigma[fits],
            present=self.present[fits],
        )

    def _lockstep(self) -> Lockstep:
        fits, rows = self.observed.shape
        return Lockstep(
            model=self.model.over(self.columns, fits, rows),
            observed=self.observed,
            sigma=self.sigma,
            row_weights=np.ones(rows),
            loss=replace(self.loss, terms=self.terms, reweigh=self._weights),
            linear=[],
            nonlinear=np.flatnonzero(self.bounds.movable).tolist(),
            phases=[],
            bounds=self.bounds,
            budget=self.budget,
            rounding=0.0,
        )


def _is_positive(matrices: Array) -> Mask:
    """Whether each is positive definite. NumPy's Cholesky would raise for all if one is not."""
    left = matrices.transpose(1, 2, 0).copy()
    positive = np.asarray(np.isfinite(left).all(axis=(0, 1)))
    while len(left):
        positive &= left[0, 0] > 0
        left = left[1:, 1:] - left[1:, :1] * (left[:1, 1:] / left[0, 0])
    return positive
