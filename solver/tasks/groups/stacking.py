"""Fit groups in lockstep, a stack at a time, and keep those that leave no doubt."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from solver.expressions import quote_name
from solver.expressions.base.text import is_text
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.nodes import Indices
from solver.fits.diagnostics import LITTLE_EXPLAINED, loss_of_a_constant
from solver.fits.losses import LOSSES, Points
from solver.fits.programs import Beside, Program
from solver.objective import Array, Mask
from solver.search import tuning
from solver.search.budget import Budget
from solver.search.stacks import Minima, Stack, row_by_row, with_usual_signs
from solver.tasks.groups.parting import GroupedFit
from solver.tasks.groups.table import GroupTable
from solver.tasks.task import Task

_STACK = 16_000  # rows in all, so that a stack's arrays stay in the cache
_PATTERN = 3  # standard errors of the correlation of neighbouring residuals


class Standard(NamedTuple):
    """A group that reaches this R², or this loss for each row, needs no search of its own."""

    r_squared: float = -math.inf
    loss: float = math.inf


class Stacker:
    """It writes the groups that it confirms into the table, and leaves the others undone."""

    def __init__(self, task: Task, table: GroupTable, budget: Budget) -> None:
        self._task, self._table, self._budget = task, table, budget
        self._grouped = grouped = cast(GroupedFit, task.function)
        self._fit, self._searches = grouped.example.fit, task.options.search == "global"
        self._loss, self._sizes = LOSSES[self._fit.loss], np.diff(grouped.edges)
        self._movable = np.flatnonzero(task.bounds.movable)
        self._columns = [name for name in self._fit.data if name in grouped.columns]
        self._functions = self._row_functions()

    def stacks(self) -> Iterator[Indices]:
        """The groups that are still to fit, with those of like size together, largest first."""
        if not self._functions:
            return
        left = np.flatnonzero(~self._table.done & (self._sizes > len(self._movable)))
        left = left[np.argsort(-self._sizes[left], kind="stable")]
        while len(left):
            count = max(1, _STACK // self._sizes[left[0]])
            yield left[:count]
            left = left[count:]

    def fit(self, groups: Indices, starts: list[Array], standard: Standard) -> None:
        task, table, sizes = self._task, self._table, self._sizes[groups]
        stack = self._stack(groups)
        best, *others = (stack.descend(task.bounds.clip(start)) for start in starts)
        for other in others:  # a tie goes to the first, so that like parts keep their places
            better = other.loss < best.loss * (1 - 1e-3)
            best.x[better], best.loss[better] = other.x[better], other.loss[better]
        if self._searches and self._fit.convention is None:
            best.x = with_usual_signs(best.x, stack.curves, task.missing, task.bounds)
        minima = stack.confirm(best.x)
        f = stack.terms(minima.points).sum(axis=1)
        baseline, variance = self._baselines_and_variances(minima, sizes)
        r_squared = 1 - f / baseline
        is_quiet = (f <= standard.loss * sizes) & (1 - r_squared <= tuning.MOST_LEFT)
        kept = minima.confirmed & self._has_valid_rows(stack)
        kept &= (r_squared >= max(standard.r_squared, LITTLE_EXPLAINED)) | is_quiet
        kept &= ~self._has_pattern(stack, minima.points) | (1 - r_squared < tuning.NOTHING_LEFT)
        if self._searches and (convention := self._fit.convention) is not None:
            usual = minima.x.copy()
            for place in np.flatnonzero(kept).tolist():
                usual[place] = convention(usual[place], self._grouped.data_of(groups[place]))
            kept &= np.isclose(usual, minima.x, 1e-9, 0).all(axis=1)
        estimates, errors = self._estimates(minima, variance)
        taken = groups[kept]
        table.estimates[taken], table.errors[taken] = estimates[kept], errors[kept]
        table.f[taken], table.r_squared[taken] = f[kept], r_squared[kept]
        table.done[taken] = table.success[taken] = True

    def _row_functions(self) -> list[Vectorized]:
        """The model, the response, the weighing and each derived quantity, if all go row by row."""
        fit, names, options = self._fit, self._task.variables, self._task.options
        is_plain = options.method == "auto" and not options.maxcal and not options.xtol
        if names is None or not is_plain or not len(self._movable) or fit.varying is not None:
            return []
        if any(is_text(fit.data[name]) or fit.data[name].ndim != 1 for name in self._columns):
            return []
        constants = {name: v for name, v in fit.data.items() if name not in self._columns}
        texts = [
            (fit.formula.model, [*names, *self._columns]),
            (fit.formula.response, self._columns),
            (fit.weighing.text if fit.weighing else "1", self._columns),
        ]
        definitions = fit.formula.definitions
        for name, text in (self._grouped.request.derived or {}).items():
            texts.append((Beside.read("derived", text, definitions, fit.limits).text, names))
            definitions += Program.read(text, fit.limits).defining(quote_name(name))
        found = [row_by_row(text, over, constants, fit.limits) for text, over in texts]
        return [] if None in found else cast(list[Vectorized], found)

    def _stack(self, groups: Indices) -> Stack:
        grouped, sizes = self._grouped, self._sizes[groups, None]
        places = np.arange(sizes.max())
        rows = grouped.edges[groups, None] + np.minimum(places, sizes - 1)
        columns = [grouped.scope.data[name][rows] for name in self._columns]
        observed, sigma = (
            function.over(columns, *rows.shape).values(np.empty((len(groups), 0)))
            for function in self._functions[1:3]
        )
        if self._fit.weighing and self._fit.weighing.field == "trials":
            sigma = sigma**-0.5
        model, bounds, present = self._functions[0], self._task.bounds, places < sizes
        return Stack(model, columns, observed, sigma, present, self._loss, bounds, self._budget)

    def _has_valid_rows(self, stack: Stack) -> Mask:
        """A single fit refuses the others, and says why."""
        observed, sigma = stack.observed, stack.sigma
        valid = np.isfinite(observed) & np.isfinite(sigma) & (sigma > 0)
        if self._loss.variance is None:
            valid &= (observed >= 0) & (observed <= (1 if self._fit.loss == "binomial" else np.inf))
        return np.asarray(valid.all(axis=1) & (np.ptp(observed, axis=1) > 0))

    def _has_pattern(self, stack: Stack, points: Points) -> Mask:
        """A wrong valley leaves residuals that follow their neighbours."""
        z = (points.observed - points.fitted) * self._loss.row_weights(points) * stack.present
        if along := [name for name in self._fit.predictors if name in self._columns]:
            column = np.where(stack.present, stack.columns[self._columns.index(along[0])], np.inf)
            z = np.take_along_axis(z, column.argsort(axis=1), axis=1)
        correlation = np.vecdot(z[:, 1:], z[:, :-1]) / np.vecdot(z, z)
        strong: Mask = correlation > _PATTERN / np.sqrt(stack.present.sum(axis=1))
        return strong

    def _baselines_and_variances(self, minima: Minima, sizes: Indices) -> tuple[Array, Array]:
        """By a single fit's own formulas, on each run of groups of one size without its padding."""
        points, dof = minima.points, sizes - minima.free.sum(axis=1)
        baseline, variance = np.ones((2, len(sizes)))
        for first, end in pairwise([0, *(1 + np.flatnonzero(np.diff(sizes))), len(sizes)]):
            rows = np.s_[first:end, : sizes[first]]
            own = Points(points.observed[rows], points.fitted[rows], points.sigma[rows])
            baseline[first:end] = loss_of_a_constant(self._fit.loss, own)
            if self._loss.variance is not None and not self._fit.is_absolute:
                variance[first:end] = self._loss.variance(own, dof[first:end])
        return baseline, variance

    def _estimates(self, minima: Minima, variance: Array) -> tuple[Array, Array]:
        """A parameter on a bound has no error, and is exact in what is derived from it."""
        covariance = minima.inverse * variance[:, None, None]
        values, variances = [minima.x], [np.full(minima.x.shape, np.nan)]
        diagonal = np.einsum("kii->ki", covariance)
        variances[0][:, self._movable] = np.where(minima.free, diagonal, np.nan)
        for quantity in self._functions[3:]:
            value, gradient = quantity.linearize(minima.x, self._movable.tolist())
            gradient[~minima.free] = 0
            values.append(value)
            variances.append((gradient.mT @ covariance @ gradient)[:, 0] + 0 * value)
        return np.hstack(values), np.sqrt(np.hstack(variances))
