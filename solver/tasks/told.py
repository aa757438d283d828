"""Solve an external task from what its client tells. No step depends on the clock."""

import math
import time
from contextlib import suppress
from dataclasses import fields, replace
from typing import Unpack, cast

import numpy as np

from solver.callables import CallableObjective, CallableResiduals
from solver.fits.likelihoods import likelihood_statistics
from solver.fits.questions import Run
from solver.fits.residuals import residual_statistics
from solver.newton.bounds import Bounds
from solver.newton.evaluator import LimitReached
from solver.newton.records import Result, Termination
from solver.search.run import solve
from solver.tasks.external import ClientFunction, KnownPoints
from solver.tasks.task import Observers, Task, TaskResult

# After these nothing more is asked, so there are no statistics.
CUT_SHORT = (Termination.CANCELLED, Termination.TIME_LIMIT, Termination.NOT_FINITE)


@np.errstate(all="ignore")
def solve_with(task: Task, known: KnownPoints, **observers: Unpack[Observers]) -> TaskResult:
    """The caller keeps the time limit, by raising LimitReached from `cancelled` or from an ask."""
    function = cast(ClientFunction, task.function)
    objective = _objective(function, known, task.bounds)
    solved = solve(
        objective,
        None,
        task.x0,
        task.missing,
        task.bounds,
        replace(task.options, time_limit=None),
        variables=task.variables,
        maximize=task.maximize,
        **observers,
    )
    result = TaskResult(*(getattr(solved, field.name) for field in fields(Result)))
    result.options = replace(result.options, time_limit=task.time_limit)
    result.warnings = [*task.warnings, *result.warnings]
    if result.termination in CUT_SHORT:
        return result
    cancelled, questions = observers.get("cancelled"), function.questions
    run = Run(objective, task.bounds, task.maximize, time.monotonic(), math.inf, cancelled)
    warnings: list[str] = []
    with suppress(LimitReached):
        if function.statistics is not None:
            kind = function.statistics
            result.statistics, warnings = likelihood_statistics(kind, questions, run, result)
        elif function.form == "residuals":
            result.fit, warnings = residual_statistics(questions, run, result)
    result.warnings += warnings
    return result


def _objective(function: ClientFunction, known: KnownPoints, bounds: Bounds) -> CallableObjective:
    rest = bounds, function.precision, known.ask_together
    if function.form == "residuals":
        return CallableResiduals(lambda x: known.at(x).residuals, *rest)
    if function.form == "value":
        return CallableObjective(lambda x: known.at(x).f, None, None, *rest)
    hessian = (lambda x: known.at(x, hessian=True).hessian) if function.form == "hessian" else None
    return CallableObjective(lambda x: known.at(x)[:2], True, hessian, *rest)
