"""Solve a fit with `by`: most groups in lockstep, and the stragglers one at a time."""

import math
import time
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple, cast

import numpy as np

from solver.blocks import label_of
from solver.expressions import quote_name
from solver.expressions.base.text import is_text
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.nodes import Indices
from solver.fits.checking import CheckedFit
from solver.fits.diagnostics import LITTLE_EXPLAINED, loss_of_a_constant
from solver.fits.losses import LOSSES, Points
from solver.fits.programs import Beside, Program
from solver.fits.records import DerivedByGroup, Groups, listed
from solver.newton.evaluator import LimitReached
from solver.newton.records import Iteration, Point, Termination
from solver.newton.reports import IFAIL
from solver.objective import Array, Mask
from solver.requests.environment import Environment
from solver.requests.errors import shorten
from solver.search import tuning
from solver.search.budget import Budget
from solver.search.stacks import Minima, Stack, row_by_row, with_usual_signs
from solver.tasks.groups import REFUSALS, GroupedFit
from solver.tasks.task import Observers, Task, TaskResult

_STACK = 16_000  # rows in all, so that a stack's arrays stay in the cache
_SEARCHED_FIRST = 8  # groups, whose results are the starts and the standard of the others
_MOST_STARTS = 3
_PATTERN = 3  # standard errors of the correlation of neighbouring residuals
_REPORT_EVERY = 0.2  # seconds
_MOST_REASONS = _MOST_NAMED = 5
_CUT_SHORT = {Termination.CANCELLED, Termination.TIME_LIMIT}


class _Standard(NamedTuple):
    """A group that reaches this R², or this loss for each row, needs no search of its own."""

    r_squared: float = -math.inf
    loss: float = math.inf


@np.errstate(all="ignore")
def solve_groups(task: Task, environment: Environment, observers: Observers) -> TaskResult:
    run = _Run(task, environment, observers)
    try:
        run.fit_all()
    except LimitReached as limit:
        return run.result(limit.termination)
    return run.result(None)


class _Run:
    """`estimates` and `errors` have a row for each group: its parameters, then what is derived."""

    def __init__(self, task: Task, environment: Environment, observers: Observers) -> None:
        self.task, self.environment, self.observers = task, environment, observers
        self.grouped = grouped = cast(GroupedFit, task.function)
        assert grouped.example is not None
        self.fit, self.derived = grouped.example, grouped.request.derived or {}
        self.started = self.reported = time.monotonic()
        self.budget = Budget(math.inf, task.time_limit, self.started, observers.get("cancelled"))
        self.budget.explore_to_the_end()
        count = len(grouped.keys)
        self.done, self.success, self.poor = np.zeros((3, count), np.bool_)
        self.f, self.r_squared = np.full((2, count), np.nan)
        self.estimates, self.errors = np.full((2, count, grouped.size + len(self.derived)), np.nan)
        self.reasons: dict[str, list[int]] = {}
        self.is_flat, self.searches = False, task.options.search == "global"
        self.free = np.flatnonzero(task.bounds.movable)
        self.columns = [name for name in self.fit.data if name in grouped.columns]

    def fit_all(self) -> None:
        starts, standard = [self.task.x0], _Standard()
        if self.searches:
            for group in range(len(self.done)):
                self._fit_alone(group)
                if np.count_nonzero(self.success & ~self.poor) == _SEARCHED_FIRST:
                    break
            if self.done.all():
                return
            starts, standard = self._lessons()
        if functions := self._functions():
            for groups, rows in self._stacks():
                self._fit_together(groups, rows, functions, starts, standard)
                self._report()
        for group in np.flatnonzero(~self.done).tolist():
            self._fit_alone(group)

    def _lessons(self) -> tuple[list[Array], _Standard]:
        """The starts and the standard that the searched groups set."""
        taught = self.success & ~self.poor
        x = self.estimates[taught, : self.grouped.size]
        left = tuning.LESSON_SLACK * np.median(1 - self.r_squared[taught])
        least = 1 - np.clip(left, tuning.NOTHING_LEFT, tuning.MOST_LEFT)
        loss = tuning.LESSON_SLACK * np.median((self.f / np.diff(self.grouped.edges))[taught])
        return [np.median(x, axis=0), *x[: _MOST_STARTS - 1]], _Standard(float(least), float(loss))

    def _functions(self) -> list[Vectorized] | None:
        """The model, the response, the weighing and each derived quantity, if all go row by row."""
        fit, names, options = self.fit, self.task.variables, self.task.options
        is_plain = options.method == "auto" and not options.maxcal and not options.xtol
        if names is None or not is_plain or not len(self.free) or fit.varying is not None:
            return None
        if any(is_text(fit.data[name]) or fit.data[name].ndim != 1 for name in self.columns):
            return None
        if fit.is_absolute and fit.loss == "soft_l1":
            return None
        constants = {name: v for name, v in fit.data.items() if name not in self.columns}
        texts = [
            (fit.formula.model, [*names, *self.columns]),
            (fit.formula.response, self.columns),
            (fit.weighing.text if fit.weighing else "1", self.columns),
        ]
        definitions = fit.formula.definitions
        for name, text in self.derived.items():
            texts.append((Beside.read("derived", text, definitions, fit.limits).text, names))
            definitions += Program.read(text, fit.limits).defining(quote_name(name))
        found = [row_by_row(text, over, constants, fit.limits) for text, over in texts]
        return None if None in found else cast(list[Vectorized], found)

    def _stacks(self) -> Iterator[tuple[Indices, Indices]]:
        """Groups of one size, and their rows."""
        edges = self.grouped.edges
        sizes = np.where(self.done, 0, np.diff(edges))
        for size in np.unique(sizes[sizes > len(self.free)]).tolist():
            alike = np.flatnonzero(sizes == size)
            for groups in np.array_split(alike, min(len(alike), 1 + len(alike) * size // _STACK)):
                yield groups, self.grouped.order[edges[groups, None] + np.arange(size)]

    def _fit_together(
        self,
        groups: Indices,
        rows: Indices,
        functions: list[Vectorized],
        starts: list[Array],
        standard: _Standard,
    ) -> None:
        model, response, weighing, *derived = functions
        fit, loss = self.fit, LOSSES[self.fit.loss]
        columns = [self.grouped.scope.data[name][rows] for name in self.columns]
        observed, sigma = (
            function.over(columns, *rows.shape).values(np.empty((len(groups), 0)))
            for function in (response, weighing)
        )
        if fit.weighing and fit.weighing.field == "trials":
            sigma = sigma**-0.5
        valid = np.isfinite(observed) & np.isfinite(sigma) & (sigma > 0)
        if loss.variance is None:
            valid &= (observed >= 0) & (observed <= (1 if fit.loss == "binomial" else np.inf))
        stack = Stack(model, columns, observed, sigma, loss, self.task.bounds, self.budget)
        best, *others = (stack.descend(self.task.bounds.clip(start)) for start in starts)
        for other in others:  # a tie goes to the first, so that like parts keep their places
            better = other.loss < best.loss * (1 - 1e-3)
            best.x[better], best.loss[better] = other.x[better], other.loss[better]
        if self.searches and fit.convention is None:
            best.x = with_usual_signs(best.x, stack.curves, self.task.missing, self.task.bounds)
        minima = stack.confirm(best.x)
        f = loss.terms(minima.points).sum(axis=1)
        kept = minima.confirmed & valid.all(axis=1) & (np.ptp(observed, axis=1) > 0)
        baseline, variance = self._baselines_and_variances(minima.points, f, kept)
        r_squared = 1 - f / baseline
        is_quiet = (f <= standard.loss * rows.shape[1]) & (1 - r_squared <= tuning.MOST_LEFT)
        kept &= (r_squared >= max(standard.r_squared, LITTLE_EXPLAINED)) | is_quiet
        kept &= ~self._has_pattern(minima.points, columns) | (1 - r_squared < tuning.NOTHING_LEFT)
        if self.searches and fit.convention is not None:
            for place in np.flatnonzero(kept).tolist():
                usual = fit.convention(minima.x[place].copy(), self.grouped.data_of(groups[place]))
                kept[place] = np.allclose(usual, minima.x[place], 1e-9, 0)
        estimates, errors = self._estimates(minima, variance, derived)
        taken = groups[kept]
        self.estimates[taken], self.errors[taken] = estimates[kept], errors[kept]
        self.f[taken], self.r_squared[taken] = f[kept], r_squared[kept]
        self.done[taken] = self.success[taken] = True

    def _has_pattern(self, points: Points, columns: list[Array]) -> Mask:
        """A wrong valley leaves residuals that follow their neighbours."""
        z = (points.observed - points.fitted) * LOSSES[self.fit.loss].row_weights(points)
        if along := [name for name in self.fit.predictors if name in self.columns]:
            z = np.take_along_axis(z, columns[self.columns.index(along[0])].argsort(axis=1), axis=1)
        correlation = (z[:, 1:] * z[:, :-1]).sum(axis=1) / (z * z).sum(axis=1)
        strong: Mask = correlation > _PATTERN / math.sqrt(z.shape[1])
        return strong

    def _baselines_and_variances(self, points: Points, f: Array, kept: Mask) -> tuple[Array, Array]:
        fit, loss, dof = self.fit, LOSSES[self.fit.loss], points.observed.shape[1] - len(self.free)
        baseline, variance = np.ones((2, len(f)))
        if fit.loss == "squares":
            weights = points.sigma**-2
            mean = np.average(points.observed, axis=1, weights=weights, keepdims=True)
            baseline = (weights * (points.observed - mean) ** 2).sum(axis=1)
            return baseline, variance if fit.is_absolute else f / dof
        for place in np.flatnonzero(kept).tolist():
            own = Points(points.observed[place], points.fitted[place], points.sigma[place])
            baseline[place] = loss_of_a_constant(fit.loss, own)
            variance[place] = loss.variance(own, dof) if loss.variance else 1
        return baseline, variance

    def _estimates(
        self, minima: Minima, variance: Array, derived: list[Vectorized]
    ) -> tuple[Array, Array]:
        covariance = minima.inverse * variance[:, None, None]
        values, variances = [minima.x], [np.full(minima.x.shape, np.nan)]
        variances[0][:, self.free] = np.einsum("kii->ki", covariance)
        for quantity in derived:
            value, gradient = quantity.linearize(minima.x, self.free.tolist())
            values.append(value)
            variances.append((gradient.mT @ covariance @ gradient)[:, 0])
        return np.hstack(values), np.sqrt(np.hstack(variances))

    def _fit_alone(self, group: int) -> None:
        self.budget.spend(0)
        try:
            result = self._solve(self._task_of(group))
        except REFUSALS as error:
            self.reasons.setdefault(str(error), []).append(group)
            self.done[group] = True
            return
        self.budget.nf += result.nf
        if not result.success and result.termination in _CUT_SHORT:
            raise LimitReached(result.termination)
        self.done[group], self.success[group] = True, result.success
        self.is_flat |= result.point is Point.FLAT_MINIMUM
        if result.point is not Point.MINIMUM:
            self.reasons.setdefault(result.message, []).append(group)
        if result.fit is not None and math.isfinite(result.f):
            derived = (result.fit.derived or {}).values()
            self.estimates[group] = [*result.x, *(each.value for each in derived)]
            self.errors[group] = [*result.fit.standard_errors, *(d.standard_error for d in derived)]
            self.f[group], self.r_squared[group] = result.f, result.fit.r_squared
            self.poor[group] = bool(result.poor_fit)
        self._report()

    def _solve(self, task: Task) -> TaskResult:
        result = task.solve(self.environment, cancelled=self._is_cancelled)
        fit = task.kind.source(task.function)
        if not (self.searches and result.success and isinstance(fit, CheckedFit)) or fit.convention:
            return result
        model = Vectorized(fit.model.tree, fit.model.parameters)
        [x] = with_usual_signs(result.x[None], model.values, task.missing, task.bounds)
        if np.array_equal(x, result.x):
            return result
        local = replace(task, x0=x, options=replace(task.options, search="local"))
        return local.solve(self.environment, cancelled=self._is_cancelled)

    def _is_cancelled(self) -> bool:
        return self.budget.cancelled is not None and self.budget.cancelled()

    def _task_of(self, group: int) -> Task:
        task, function = self.task, self.grouped.check(group, self.environment)
        x0, model = task.x0, self.environment.models.get(self.grouped.model or "")
        if model is not None and model.guess is not None and task.missing.any():
            guess = np.asarray(model.guess(self.grouped.data_of(group)), dtype=np.float64)
            x0 = np.where(task.missing, task.bounds.clip(guess), x0)
        left = max(self.started + task.time_limit - time.monotonic(), 1e-3)
        single = Task(*(getattr(task, field.name) for field in fields(Task)))
        options = replace(task.options, time_limit=left)
        return replace(single, function=function, x0=x0, options=options, warnings=[])

    def _progress(self) -> Iteration:
        """An iteration is a finished group."""
        bounds, x = self.task.bounds, self.task.x0
        if self.success.any():
            x = np.median(self.estimates[self.success, : len(x)], axis=0)
        return Iteration(
            niter=int(self.done.sum()),
            nf=self.budget.nf,
            f=float(np.nansum(self.f)) if np.isfinite(self.f).any() else math.nan,
            gpjnrm=math.nan,
            cond=math.nan,
            posdef=bool(self.success.all()) and not self.is_flat,
            nz=len(self.free),
            step=0.0,
            seconds=time.monotonic() - self.started,
            x=x,
            g=np.full(len(x), np.nan),
            istate=np.where(bounds.movable, bounds.movable.cumsum(), -3),
        )

    def _report(self) -> None:
        if time.monotonic() - self.reported >= _REPORT_EVERY and not self.done.all():
            self._tell(self._progress(), least_iprint=1)
            self.reported = time.monotonic()

    def _tell(self, progress: Iteration, least_iprint: int) -> None:
        iprint = self.task.options.iprint
        if (monit := self.observers.get("monit")) and (iprint is None or iprint >= least_iprint):
            monit(progress)

    def result(self, stopped: Termination | None) -> TaskResult:
        progress, size, count = self._progress(), self.grouped.size, len(self.done)
        self._tell(progress, least_iprint=0)
        result = self.task.interrupted(progress, stopped or Termination.CANCELLED, progress.seconds)
        result.success = bool(self.success.all())
        result.message = f"{self.success.sum():,} of {count:,} groups reached a confirmed minimum."
        if result.success:
            result.point = Point.FLAT_MINIMUM if self.is_flat else Point.MINIMUM
        if stopped is None:
            ended = Termination.CONVERGED if result.success else Termination.NO_LOWER_POINT
            result.termination, result.ifail = ended, IFAIL[ended]
            result.poor_fit = bool(self.poor.any())
        else:
            cause = "Cancelled" if stopped is Termination.CANCELLED else "The time limit came"
            result.message += f" {cause} with {count - progress.niter:,} still to fit."
        result.warnings += self._warnings()
        derived = {
            name: DerivedByGroup(listed(self.estimates[:, place]), listed(self.errors[:, place]))
            for place, name in enumerate(self.derived, size)
        }
        result.groups = Groups(
            keys=self.grouped.keys,
            success=self.success.tolist(),
            f=listed(self.f),
            r_squared=listed(self.r_squared),
            x=listed(self.estimates[:, :size]),
            standard_errors=listed(self.errors[:, :size]),
            derived=derived or None,
        )
        return result

    def _warnings(self) -> list[str]:
        reasons = sorted(self.reasons.items(), key=lambda reason: -len(reason[1]))
        warnings = [f"{self._named(groups)}: {why}" for why, groups in reasons[:_MOST_REASONS]]
        if rest := [group for _, groups in reasons[_MOST_REASONS:] for group in groups]:
            warnings.append(f"{self._named(rest)}: no strict minimum either, for other reasons.")
        if poor := np.flatnonzero(self.poor).tolist():
            warnings.append(
                f"{self._named(poor)}: a poor fit, in {len(poor):,} of {len(self.poor):,} groups. "
                "The curve explains little, or its residuals show a strong pattern."
            )
        return warnings

    def _named(self, groups: list[int]) -> str:
        keys = (self.grouped.keys[group] for group in sorted(groups)[:_MOST_NAMED])
        names = ", ".join(shorten(label_of(key)) for key in keys)
        more = f" and {len(groups) - _MOST_NAMED:,} more" if len(groups) > _MOST_NAMED else ""
        return f"Group{'s' if len(groups) > 1 else ''} {names}{more}"
