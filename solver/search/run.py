"""One run, local or global, from its start to its result."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solver.callables import CallableObjective
from solver.errors import Stop
from solver.fits.checking import CheckedFit
from solver.newton import run as newton
from solver.newton.bounds import Bounds
from solver.newton.evaluator import LimitReached
from solver.newton.options import Options, check_options
from solver.newton.records import Result, Termination
from solver.newton.reports import Listener
from solver.objective import Array, Mask, Objective
from solver.search import findings, tuning
from solver.search.budget import LIMITS, Budget
from solver.search.curves import CurveSearch
from solver.search.forgiving import Forgiving
from solver.search.functions import FunctionSearch
from solver.search.landscape import landscape_of
from solver.search.lessons import Teacher, follow
from solver.search.solves import Relay, Solves
from solver.search.sources import Source, is_convex, is_smoothly_convex, work_of


@np.errstate(all="ignore")
def solve(
    objective: Objective,
    source: Source,
    x0: Array,
    missing: Mask,
    bounds: Bounds,
    options: Options,
    *,
    variables: Sequence[str] | None = None,
    maximize: bool = False,
    monit: Listener | None = None,
    checkpoint: Listener | None = None,
    cancelled: Callable[[], bool] | None = None,
    started: float | None = None,
    teacher: Teacher | None = None,
) -> Result:
    """As `newton.run.solve`, and then over all the bounds if `options.search` is global.

    `missing` marks the values of x0 that nobody chose. `teacher` knows of problems like this one.
    """
    started = time.monotonic() if started is None else started
    if options.search == "global" and isinstance(objective, CallableObjective):
        objective = Forgiving(objective)
    local = partial(
        newton.solve,
        objective,
        bounds=bounds,
        variables=variables,
        maximize=maximize,
        cancelled=cancelled,
        started=started,
    )
    if options.search != "global":
        result = local(x0, options=options, monit=monit, checkpoint=checkpoint)
        if result.success and is_convex(source, objective, result, maximize):
            result.message = findings.of_convex(result, maximize)
        return result
    check_options(options)
    budget = Budget(options.maxcal or math.inf, options.time_limit or math.inf, started, cancelled)
    relay = Relay(options.iprint, monit, checkpoint)
    solves = Solves(local, bounds, options, maximize, budget, relay)
    if isinstance(source, CheckedFit):
        solves.resolution = tuning.FIT_RESOLUTION, source.rounding
        solves.degrees_of_freedom = len(source.observed) - int(bounds.movable.sum())
    convex = False
    try:
        _descend_from_start(solves, source, x0, missing)
        _follow_convention(solves, source, missing)
        first = solves.best.result
        if first.success:
            convex = is_convex(source, objective, first, maximize)
        elif first.termination is not Termination.NOT_FINITE:
            convex = is_smoothly_convex(source, bounds, maximize)
        if bounds.movable.any() and not convex:
            _search(solves, objective, source, x0, missing, teacher)
        solves.resume_best()
        _follow_convention(solves, source, missing)
    except LimitReached as limit:
        budget.cut_short_by = limit.termination
    except Stop as stop:
        budget.cut_short_by, budget.stop_flag = Termination.STOPPED, stop.flag
    if isinstance(objective, Forgiving) and objective.first_error and solves.best.f == math.inf:
        raise objective.first_error  # defined nowhere, so the fault is in the function
    return findings.result_of(solves, x0, convex)


def _descend_from_start(solves: Solves, source: Source, x0: Array, missing: Mask) -> None:
    """To its end, so that a search never does worse. A default start is not worth any cost."""
    evaluations = math.inf
    if source is not None and missing.any():
        evaluations = max(tuning.FIRST_SOLVE_LEAST, tuning.FIRST_SOLVE_WORK / work_of(source))
    solves.descend(x0, evaluations, tuning.FIRST_SOLVE_TIME)


def _follow_convention(solves: Solves, source: Source, missing: Mask) -> None:
    """A start of the user's says which of several equal answers is wanted."""
    if isinstance(source, CheckedFit) and (convention := source.convention) and missing.all():
        solves.restate_best(lambda x: convention(x, source.data))


def _search(
    solves: Solves,
    objective: Objective,
    source: Source,
    x0: Array,
    missing: Mask,
    teacher: Teacher | None,
) -> None:
    if teacher is not None and follow(teacher, solves, source):
        return
    rng = np.random.default_rng(solves.options.seed)
    solves.budget.begin_exploring()
    if isinstance(source, CheckedFit) and x0.size <= tuning.MOST_PARAMETERS:
        search = CurveSearch(source, solves, rng, x0, ~missing, tuning.SAMPLE_ROWS)
        if _explore(search, solves.budget) and (rows := search.rows_needed()):
            _explore(CurveSearch(source, solves, rng, x0, ~missing, rows), solves.budget)
    else:
        landscape = landscape_of(source, objective, solves.bounds, rng)
        _explore(FunctionSearch(landscape, solves, rng, x0, ~missing), solves.budget)


def _explore(search: CurveSearch | FunctionSearch, budget: Budget) -> bool:
    """False if a limit cut it short. What it had found by then is still solved from."""
    try:
        search.explore()
    except LimitReached as limit:
        if limit.termination not in LIMITS:
            raise
        budget.cut_short_by = limit.termination
    search.finish()
    return budget.cut_short_by is None
