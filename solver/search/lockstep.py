"""Levenberg-Marquardt for many candidates of one fit at once, with variable projection.

The parameters that enter linearly are solved for at every point, so only the others are searched
(Golub and Pereyra, SIAM J. Numer. Anal. 10, 1973). The step is Kaufman's (BIT 15, 1975). Losses
other than squares are met by reweighting. This only finds the valleys: the Newton loop confirms.
"""

from dataclasses import dataclass

import numpy as np

from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.nodes import Indices
from solver.fits.losses import Loss, Points
from solver.newton.bounds import Bounds
from solver.objective import Array, Mask
from solver.search import tuning
from solver.search.budget import Budget

_UNDERFLOW = 1e-290
_BOUND_PASSES = 3


@dataclass(slots=True)
class Descents:
    """Candidates on their way down. The arrays are changed in place, and are whole at any time."""

    x: Array
    loss: Array
    damping: Array
    ended: Mask

    @classmethod
    def starting_at(cls, x: Array, loss: Array) -> "Descents":
        return cls(x, loss, np.full(len(x), tuning.FIRST_DAMPING), np.zeros(len(x), np.bool_))


@dataclass(frozen=True, slots=True)
class Lockstep:
    """`row_weights` make a sample of the rows stand for all of them."""

    model: Vectorized
    observed: Array
    sigma: Array
    row_weights: Array
    loss: Loss
    linear: list[int]
    nonlinear: list[int]
    phases: list[int]  # of those; they are kept within ±π if their bounds allow
    bounds: Bounds
    budget: Budget
    rounding: float  # a loss that counts as zero

    def project(self, x: Array, near: Array | None = None) -> tuple[Array, Array]:
        """The points with the best linear parameters, and their losses.

        `near` holds fitted values from which to begin reweighting.
        """
        x, losses = x.copy(), np.empty(len(x))
        for phase in self.phases:
            wrapped = (x[:, phase] + np.pi) % (2 * np.pi) - np.pi
            allowed = (wrapped >= self.bounds.lower[phase]) & (wrapped <= self.bounds.upper[phase])
            np.copyto(x[:, phase], wrapped, where=allowed)
        x[:, self.linear] = 0
        for block in self.model.blocks(len(x)):
            self.budget.spend(len(losses[block]))
            fitted, basis = self.model.linearize(x[block], self.linear)
            if self.linear:
                before = self.observed if near is None else near[block]
                x[block, self.linear], fitted = self._solve_linear(fitted, basis, before)
            losses[block] = self.loss.terms(self._points(fitted)) @ self.row_weights
        return x, np.where(np.isfinite(losses) & np.isfinite(x).all(axis=1), losses, np.inf)

    def descend(self, descents: Descents, chosen: Indices, steps: int, sizes: Array) -> None:
        """Take up to so many steps with each chosen candidate that has not ended.

        No step goes far beyond a parameter's own size or its typical one, given in `sizes`.
        """
        for _ in range(steps):
            if not len(chosen := chosen[~descents.ended[chosen]]):
                return
            before, damping = descents.loss[chosen], descents.damping[chosen]
            trials, fitted, promise = self._trials(descents.x[chosen], damping, sizes)
            trials, after = self.project(trials, fitted)
            better = after < before
            negligible = tuning.CONVERGED * before + self.rounding
            moved = chosen[better]
            descents.x[moved], descents.loss[moved] = trials[better], after[better]
            factors = np.where(better, tuning.DAMPING_DOWN, tuning.DAMPING_UP)
            descents.damping[chosen] = damping * factors
            descents.ended[chosen] = ~(promise > negligible) | (damping > tuning.MOST_DAMPING)

    def slopes(self, x: Array) -> tuple[Array, Array, Array]:
        """The fitted values, their Jacobian, and half of the loss's downhill gradient."""
        fitted, jacobian = self.model.linearize(x, self.linear + self.nonlinear)
        pull = self._weights(fitted) * (self.observed - fitted)
        return fitted, jacobian, (jacobian @ pull[:, :, None])[:, :, 0]

    def _points(self, fitted: Array) -> Points:
        return Points(self.observed, fitted, self.sigma)

    def _weights(self, fitted: Array) -> Array:
        if self.loss.reweigh is None:
            return self.row_weights / self.sigma**2
        return self.row_weights * self.loss.reweigh(self._points(fitted))

    def _solve_linear(self, offset: Array, basis: Array, fitted: Array) -> tuple[Array, Array]:
        lower, upper = self.bounds.lower[self.linear], self.bounds.upper[self.linear]
        for _ in range(1 if self.loss.reweigh is None else tuning.REWEIGHINGS):
            gram, right = normal_equations(basis, self._weights(fitted), self.observed - offset)
            solved = _bounded_solution(gram, right, lower, upper)
            fitted = offset + (solved[:, None] @ basis)[:, 0]
        return solved, fitted

    def _trials(self, x: Array, damping: Array, sizes: Array) -> tuple[Array, Array, Array]:
        """Where each step leads, the fitted values before it, and the decrease that it promises."""
        self.budget.spend(len(x))
        moving, first = self.linear + self.nonlinear, len(self.linear)
        fitted, jacobian = self.model.linearize(x, moving)
        gram, right = normal_equations(jacobian, self._weights(fitted), self.observed - fitted)
        diagonal = np.arange(first, len(moving))
        gram[:, diagonal, diagonal] += damping[:, None] * _projected_diagonal(gram, first)
        room = (side[moving] - x[:, moving] for side in (self.bounds.lower, self.bounds.upper))
        step = _bounded_solution(gram, right, *room)
        trials, reach = x.copy(), tuning.LONGEST_STEP * (np.abs(x) + sizes)[:, self.nonlinear]
        trials[:, self.nonlinear] += np.clip(step[:, first:], -reach, reach)
        return self.bounds.clip(trials), fitted, np.abs(np.sum(step * right, axis=1))


def normal_equations(columns: Array, weights: Array, residuals: Array) -> tuple[Array, Array]:
    weighted = columns * weights[..., None, :]
    gram = weighted @ columns.transpose(0, 2, 1)
    return gram, (weighted @ residuals[:, :, None])[:, :, 0]


def _projected_diagonal(gram: Array, first: int) -> Array:
    """The squared length of each later column, less what the first ones can make up for."""
    lengths: Array = np.einsum("kii->ki", gram)[:, first:]
    if not first:
        return lengths.copy()
    coupling = gram[:, :first, first:]
    explained = np.sum(coupling * _solution(gram[:, :first, :first], coupling), axis=1)
    projected: Array = np.maximum(lengths - explained, tuning.RIDGE * lengths)
    return projected


def _solution(gram: Array, right: Array, free: Mask | bool = True) -> Array:
    """Zero for the unknowns that are not free, and for those whose column is zero or not finite."""
    diagonal = np.einsum("kii->ki", gram)
    scales = np.where(free & (diagonal > _UNDERFLOW) & (diagonal < np.inf), diagonal**-0.5, 0)
    scaled = gram * scales[:, :, None] * scales[:, None, :]
    right = right * scales[:, :, None]
    scaled[~np.isfinite(scaled)] = right[~np.isfinite(right)] = 0
    np.einsum("kii->ki", scaled)[:] = 1 + tuning.RIDGE * len(diagonal.T)
    solution: Array = np.linalg.solve(scaled, right) * scales[:, :, None]
    return solution


def _bounded_solution(gram: Array, right: Array, lower: Array, upper: Array) -> Array:
    """Whatever passes a bound is held there, and the rest solved for again."""
    solution = _solution(gram, right[:, :, None])[:, :, 0]
    held = np.zeros(solution.shape, np.bool_)
    for _ in range(_BOUND_PASSES):
        if not (outside := (solution < lower) | (solution > upper)).any():
            return solution
        held |= outside
        fixed = np.where(held, np.clip(solution, lower, upper), 0)[:, :, None]
        rest = right[:, :, None] - np.nan_to_num(gram) @ fixed
        solution = (fixed + _solution(gram, rest, ~held))[:, :, 0]
    return np.clip(solution, lower, upper)
