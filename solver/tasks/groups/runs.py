"""Solve a fit with `by`: most groups in lockstep, and the stragglers one at a time."""

import math
import time
from dataclasses import replace
from typing import cast

import numpy as np

from solver.expressions.engines.vectorized import Vectorized
from solver.fits.records import Predictions
from solver.newton.evaluator import LimitReached
from solver.newton.records import Iteration, Point, Termination
from solver.newton.reports import IFAIL
from solver.objective import Array
from solver.requests.environment import Environment
from solver.search import tuning
from solver.search.budget import Budget
from solver.search.stacks import with_usual_signs
from solver.tasks.groups.new_rows import route_rows
from solver.tasks.groups.parting import REFUSALS, GroupedFit
from solver.tasks.groups.predictions import predict_by_group
from solver.tasks.groups.stacking import Stacker, Standard
from solver.tasks.groups.table import GroupTable
from solver.tasks.task import Observers, Task, TaskResult

_SEARCHED_FIRST = 8  # groups, whose results are the starts and the standard of the others
_MOST_STARTS = 3
_REPORT_EVERY = 0.2  # seconds
_CUT_SHORT = {Termination.CANCELLED, Termination.TIME_LIMIT}


@np.errstate(all="ignore")
def solve_groups(task: Task, environment: Environment, observers: Observers) -> TaskResult:
    run = _Run(task, environment, observers)
    try:
        run.fit_all()
    except LimitReached as limit:
        return run.result(limit.termination)
    return run.result(None)


class _Run:
    def __init__(self, task: Task, environment: Environment, observers: Observers) -> None:
        self.task, self.environment, self.observers = task, environment, observers
        self.grouped = cast(GroupedFit, task.function)
        self.model = environment.models.get(self.grouped.model or "")
        self.started = self.reported = time.monotonic()
        self.budget = Budget(math.inf, task.time_limit, self.started, observers.get("cancelled"))
        self.budget.explore_to_the_end()
        self.table = GroupTable(self.grouped)
        self.is_flat, self.searches = False, task.options.search == "global"

    def fit_all(self) -> None:
        table, starts, standard = self.table, [self.task.x0], Standard()
        if self.searches:
            for group in range(len(table.done)):
                self._fit_alone(group)
                if np.count_nonzero(table.success & ~table.poor) == _SEARCHED_FIRST:
                    break
            if table.done.all():
                return
            starts, standard = self._lessons()
        stacker = Stacker(self.task, table, self.budget)
        for groups in stacker.stacks():
            stacker.fit(groups, starts, standard)
            self._report()
        for group in np.flatnonzero(~table.done).tolist():
            self._fit_alone(group)

    def _lessons(self) -> tuple[list[Array], Standard]:
        """The starts and the standard that the searched groups set."""
        table = self.table
        taught = table.success & ~table.poor
        x = table.x[taught]
        left = tuning.LESSON_SLACK * np.median(1 - table.r_squared[taught])
        least = 1 - np.clip(left, tuning.NOTHING_LEFT, tuning.MOST_LEFT)
        loss = tuning.LESSON_SLACK * np.median((table.f / np.diff(self.grouped.edges))[taught])
        return [np.median(x, axis=0), *x[: _MOST_STARTS - 1]], Standard(float(least), float(loss))

    def _fit_alone(self, group: int) -> None:
        table = self.table
        self.budget.spend(0)
        try:
            result = self._solve(group)
        except REFUSALS as error:
            table.reasons.setdefault(str(error), []).append(group)
            table.done[group] = True
            return
        self.budget.nf += result.nf
        if not result.success and result.termination in _CUT_SHORT:
            raise LimitReached(result.termination)
        table.done[group], table.success[group] = True, result.success
        self.is_flat |= result.point is Point.FLAT_MINIMUM
        if result.point is not Point.MINIMUM:
            table.reasons.setdefault(result.message, []).append(group)
        if result.fit is not None and math.isfinite(result.f):
            derived = (result.fit.derived or {}).values()
            table.estimates[group] = [*result.x, *(each.value for each in derived)]
            table.errors[group] = [
                *result.fit.standard_errors,
                *(d.standard_error for d in derived),
            ]
            table.f[group], table.r_squared[group] = result.f, result.fit.r_squared
            table.poor[group] = bool(result.poor_fit)
        self._report()

    def _solve(self, group: int) -> TaskResult:
        asked = self.grouped.check(group).with_convention(self.model)
        left = max(self.started + self.task.time_limit - time.monotonic(), 1e-3)
        options = replace(self.task.options, time_limit=left)
        task = replace(self.task.with_function(asked), x0=self._start_of(group), options=options)
        result = task.solve(self.environment, cancelled=self._is_cancelled)
        if not (self.searches and result.success) or asked.fit.convention:
            return result
        model = Vectorized(asked.fit.model.tree, asked.fit.model.parameters)
        [x] = with_usual_signs(result.x[None], model.values, task.missing, task.bounds)
        if np.array_equal(x, result.x):
            return result
        local = replace(task, x0=x, options=replace(options, search="local"))
        return local.solve(self.environment, cancelled=self._is_cancelled)

    def _start_of(self, group: int) -> Array:
        task, model = self.task, self.model
        if model is None or model.guess is None or not task.missing.any():
            return task.x0
        guess = np.asarray(model.guess(self.grouped.data_of(group)), dtype=np.float64)
        return np.where(task.missing, task.bounds.clip(guess), task.x0)

    def _is_cancelled(self) -> bool:
        return self.budget.cancelled is not None and self.budget.cancelled()

    def _progress(self) -> Iteration:
        """An iteration is a finished group."""
        table, bounds = self.table, self.task.bounds
        x = np.median(table.x[table.success], axis=0) if table.success.any() else self.task.x0
        return Iteration(
            niter=int(table.done.sum()),
            nf=self.budget.nf,
            f=float(np.nansum(table.f)) if np.isfinite(table.f).any() else math.nan,
            gpjnrm=math.nan,
            cond=math.nan,
            posdef=bool(table.success.all()) and not self.is_flat,
            nz=int(bounds.movable.sum()),
            step=0.0,
            seconds=time.monotonic() - self.started,
            x=x,
            g=np.full(len(x), np.nan),
            istate=np.where(bounds.movable, bounds.movable.cumsum(), -3),
        )

    def _report(self) -> None:
        if time.monotonic() - self.reported >= _REPORT_EVERY and not self.table.done.all():
            self._tell(self._progress(), least_iprint=1)
            self.reported = time.monotonic()

    def _tell(self, progress: Iteration, least_iprint: int) -> None:
        iprint = self.task.options.iprint
        if (monit := self.observers.get("monit")) and (iprint is None or iprint >= least_iprint):
            monit(progress)

    def result(self, stopped: Termination | None) -> TaskResult:
        predictions, warnings = self._predictions()
        table, progress, count = self.table, self._progress(), len(self.table.done)
        self._tell(progress, least_iprint=0)
        result = self.task.interrupted(progress, stopped or Termination.CANCELLED, progress.seconds)
        result.success = bool(table.success.all())
        result.message = f"{table.success.sum():,} of {count:,} groups reached a confirmed minimum."
        if result.success:
            result.point = Point.FLAT_MINIMUM if self.is_flat else Point.MINIMUM
        if stopped is None:
            ended = Termination.CONVERGED if result.success else Termination.NO_LOWER_POINT
            result.termination, result.ifail = ended, IFAIL[ended]
            result.poor_fit = bool(table.poor.any())
        else:
            cause = "Cancelled" if stopped is Termination.CANCELLED else "The time limit came"
            result.message += f" {cause} with {count - progress.niter:,} still to fit."
        result.warnings += table.warnings() + warnings
        result.groups = table.record(predictions)
        return result

    def _predictions(self) -> tuple[Predictions | None, list[str]]:
        """With their warnings. To run out of time here must not cost the user the fits."""
        grouped = self.grouped
        if not grouped.request.predict:
            return None, []
        rows = route_rows(grouped, grouped.request.predict)
        try:
            found = predict_by_group(
                grouped, self.table.x, self.task.bounds, rows, lambda: self.budget.spend(0)
            )
        except LimitReached:
            return None, ["No predictions: the run was stopped first. Ask its result for them."]
        return found, found.warnings
