"""Solve an external task from what its client tells. No step depends on the clock."""

import math
import time
from contextlib import suppress
from dataclasses import fields, replace
from typing import Unpack, cast

import numpy as np
from scipy.special import stdtrit

from solver.callables import CallableObjective, CallableResiduals
from solver.fits.covariance import Covariance
from solver.fits.profiles import Threshold
from solver.fits.questions import Questions, Run
from solver.fits.records import FitStatistics, finite
from solver.fits.uncertainty import UNCONFIRMED, Uncertainty, answer, on_bounds
from solver.newton.bounds import Bounds
from solver.newton.evaluator import LimitReached
from solver.newton.records import Result, Termination
from solver.search.run import solve
from solver.tasks.external import ClientFunction, KnownPoints
from solver.tasks.task import Observers, Task, TaskResult

_CUT_SHORT = (Termination.CANCELLED, Termination.TIME_LIMIT, Termination.NOT_FINITE)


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
    if isinstance(objective, CallableResiduals):
        with suppress(LimitReached):
            result.fit = residual_statistics(objective, function.questions, task.bounds, result)
    return result


def _objective(function: ClientFunction, known: KnownPoints, bounds: Bounds) -> CallableObjective:
    rest = bounds, function.precision, known.ask_together
    if function.form == "residuals":
        return CallableResiduals(lambda x: known.at(x).residuals, *rest)
    if function.form == "value":
        return CallableObjective(lambda x: known.at(x).f, None, None, *rest)
    hessian = (lambda x: known.at(x, hessian=True).hessian) if function.form == "hessian" else None
    return CallableObjective(lambda x: known.at(x)[:2], True, hessian, *rest)


@np.errstate(all="ignore")
def residual_statistics(
    objective: CallableResiduals, questions: Questions, bounds: Bounds, result: Result
) -> FitStatistics | None:
    """As of a fit by least squares whose noise is estimated from its residuals."""
    if result.termination in _CUT_SHORT:
        return None
    residuals, slopes = objective.residuals(result.x)
    run = Run(objective, bounds, False, time.monotonic(), math.inf, None)
    covariance = Covariance.of_jacobian(slopes, on_bounds(result.x, run.bounds))
    rows, rss = residuals.size, float(residuals @ residuals)
    dof = rows - covariance.rank
    variance = rss / dof if dof > 0 else math.nan
    reach = float(stdtrit(dof, (1 + questions.confidence) / 2))
    uncertainty = Uncertainty(result.x, covariance, variance, reach)
    answers, warnings = answer(questions, uncertainty, Threshold(math.nan, reach), run, result)
    result.warnings += warnings + ([] if result.success else [UNCONFIRMED])
    misfit = rows * float(np.log(rss / rows))
    return FitStatistics(
        *answers,
        rss=finite(rss),
        dof=dof,
        rows=rows,
        aic=finite(misfit + 2 * covariance.rank),
        bic=finite(misfit + math.log(rows) * covariance.rank),
        r_squared=None,
        reduced_chi_squared=finite(variance),
        predictions=None,
    )
