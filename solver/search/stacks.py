"""Many fits of one formula, each to rows of its own, advanced and confirmed together.

Only a plain case is confirmed here: a well-conditioned minimum inside the bounds, to which Newton's
method has converged, and whose true Hessian is close to Gauss-Newton's. That is more than a single
fit must show, and whatever falls short of it is left to the Newton loop to judge.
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
_MOST_PAIRED = 12  # parameters, whose signs are also tried two at a time
_ROW_BY_ROW = ELEMENTWISE | {Op.VARIABLE, Op.NUMBER, Op.PARAMETER, Op.WHERE}
_CALLS = {name for name, op in FUNCTIONS.items() if op in _ROW_BY_ROW} | {"where"}
_REDUCTIONS = {"min", "max"}


def row_by_row(text: str, names: Sequence[str], data: Data, limits: Limits) -> Vectorized | None:
    """The text as a function of these parameters and columns, unless it may look across rows."""
    for token, after in pairwise([*tokenize(text), ""]):
        is_call = after == "(" and token.isidentifier()
        is_subscript = "[" in token and token[0] != "`"
        if is_subscript or token == "@" or (is_call and token not in _CALLS - _REDUCTIONS):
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
    """`inverse` is (JᵀW²J)⁻¹ over the movable parameters."""

    x: Array
    points: Points
    inverse: Array
    confirmed: Mask


@dataclass(frozen=True, slots=True)
class Stack:
    """Fits with equally many rows. Each array has a row for each fit."""

    model: Vectorized
    columns: list[Array]
    observed: Array
    sigma: Array
    loss: Loss
    bounds: Bounds
    budget: Budget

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
        lockstep, x = self._lockstep(), x.copy()
        free = lockstep.nonlinear
        fitted, jacobian, downhill = lockstep.slopes(x)
        points = Points(self.observed, fitted, self.sigma)
        gram = self._gram(points, jacobian)
        scales = np.einsum("kii->ki", gram) ** -0.5
        spread = np.sqrt(self.loss.terms(points).mean(axis=1, keepdims=True)) * scales
        hessian = np.empty_like(gram)
        for place, variable in enumerate(free):
            moved = x.copy()
            moved[:, variable] += 1e-5 * spread[:, place] + 1e-9 * np.abs(x[:, variable])
            change = downhill - lockstep.slopes(moved)[2]
            hessian[:, place] = change / (moved - x)[:, variable, None]
        units, identity = scales[:, :, None] * scales[:, None, :], np.eye(len(free))
        hessian, gram = (hessian + hessian.mT) / 2 * units, gram * units
        plain = (
            _is_positive(gram - _LEAST_EIGENVALUE * identity)
            & _is_positive(_CURVATURE_RATIO * hessian - gram)
            & _is_positive(_CURVATURE_RATIO * gram - hessian)
        )
        newton = np.linalg.inv(np.where(plain[:, None, None], hessian, identity)) * units
        for taken in range(_NEWTON_STEPS + 1):
            step = (newton @ downhill[:, :, None])[:, :, 0]
            settled = (np.abs(step) <= _XTOL * (np.abs(x[:, free]) + spread)).all(axis=1)
            if taken == _NEWTON_STEPS or (taken and settled[plain].all()):
                break
            x[:, free] += np.where(plain[:, None], step, 0)
            fitted, jacobian, downhill = lockstep.slopes(x)
        self.budget.spend(len(x) * (1 + len(free) + taken))
        points = Points(self.observed, fitted, self.sigma)
        gram = self._gram(points, jacobian) * units
        inside = ((x > self.bounds.lower) & (x < self.bounds.upper))[:, free].all(axis=1)
        plain &= settled & inside & _is_positive(gram - _LEAST_EIGENVALUE * identity)
        if self.loss.variance is None and self.loss.reweigh is not None:
            # Near the edge of its domain, the loss that guides the steps is only a stand-in.
            exact = self.loss.row_weights(points) ** 2
            plain &= np.isclose(self.loss.reweigh(points), exact, 1e-9, 0).all(axis=1)
        inverse = np.linalg.inv(np.where(plain[:, None, None], gram, identity)) * units
        return Minima(x, points, inverse, plain)

    def _gram(self, points: Points, jacobian: Array) -> Array:
        return normal_equations(jacobian, self.loss.row_weights(points) ** 2, points.fitted)[0]

    def _only(self, fits: Indices) -> Self:
        if len(fits) == len(self.observed):
            return self
        columns = [column[fits] for column in self.columns]
        return replace(self, columns=columns, observed=self.observed[fits], sigma=self.sigma[fits])

    def _lockstep(self) -> Lockstep:
        fits, rows = self.observed.shape
        return Lockstep(
            model=self.model.over(self.columns, fits, rows),
            observed=self.observed,
            sigma=self.sigma,
            row_weights=np.ones(rows),
            loss=self.loss,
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
