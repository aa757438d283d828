"""Compile a task and run the solver on it."""

import time
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from app.fits.problem import Fit
from app.fits.statistics import fit_statistics
from app.problems.rules import Rules
from app.problems.tasks import PythonFunction, Task
from solver.expressions.compiled import build_objective
from solver.newton.records import Iteration, Result, Termination
from solver.newton.run import interrupted_result, solve
from solver.objective import Objective

Observer = Callable[[Iteration], None]
_RESULT_FIELDS = [field.name for field in fields(Result)]


def objective_of(task: Task, rules: Rules) -> Objective:
    function = task.function
    if isinstance(function, PythonFunction):
        make = rules.models[function.model].objective
        assert make is not None
        return make(function.data, task.bounds)
    return build_objective(
        function.checked if isinstance(function, Fit) else function, rules.limits
    )


def solve_task(
    task: Task,
    rules: Rules,
    *,
    monit: Observer | None = None,
    checkpoint: Observer | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> dict[str, Any]:
    """A job's `result`."""
    started = time.monotonic()
    result = solve(
        objective_of(task, rules),
        task.x0,
        task.bounds,
        task.options,
        variables=task.variables,
        maximize=task.maximize,
        monit=monit,
        checkpoint=checkpoint,
        cancelled=cancelled,
        started=started,
    )
    report = _report(task, result)
    if isinstance(task.function, Fit):
        report["fit"], warnings = fit_statistics(task.function, result)
        report["warnings"] += warnings
    return report


def result_at(
    task: Task, last: Iteration | None, termination: Termination, seconds: float
) -> dict[str, Any]:
    """The `result` of a run that had to be killed, from the last point that it reported."""
    result = interrupted_result(
        last,
        task.x0,
        task.bounds,
        task.options,
        termination,
        variables=task.variables,
        maximize=task.maximize,
        seconds=seconds,
    )
    return _report(task, result)


def _report(task: Task, result: Result) -> dict[str, Any]:
    report = {name: getattr(result, name) for name in _RESULT_FIELDS}
    return report | {"warnings": [*task.warnings, *result.warnings], "fit": None}
