"""One run from its start to its result: the entry point of the solver."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from solver.errors import Stop
from solver.linalg.conjugate_gradients import interruptible_by
from solver.newton import messages, tuning
from solver.newton.bounds import Bounds
from solver.newton.evaluator import Evaluator, Iterate, LimitReached
from solver.newton.loop import Loop, State
from solver.newton.methods.e04lb import ActiveSetNewton
from solver.newton.methods.orthogonal import OrthogonalNewton, as_least_squares
from solver.newton.methods.projected import ProjectedNewton
from solver.newton.options import Options, Settings, check_options, check_size, settings_for
from solver.newton.quasi.stages import CostlyRun
from solver.newton.records import Result, Termination
from solver.newton.reports import Listener, Monitor, add_findings, interrupted_result
from solver.newton.restarts import OtherRuns
from solver.objective import Array, Objective

__all__ = ["interrupted_result", "solve"]


# Trial points overflow and leave the domain as a matter of course, and each is checked.
@np.errstate(all="ignore")
def solve(
    objective: Objective,
    x0: Array,
    bounds: Bounds,
    options: Options,
    *,
    variables: Sequence[str] | None = None,
    maximize: bool = False,
    monit: Listener | None = None,
    checkpoint: Listener | None = None,
    cancelled: Callable[[], bool] | None = None,
    started: float | None = None,
) -> Result:
    """Minimize, or maximize, from x0 within the bounds.

    `monit` is called as `iprint` says, and `checkpoint` at the other iterations. `time_limit` and
    `seconds` count from `started`, a value of time.monotonic(). Any callback may raise Stop.
    """
    started = time.monotonic() if started is None else started
    check_options(options)
    check_size(options, x0.size)
    settings = settings_for(options, bounds)
    deadline = started + (options.time_limit or math.inf)
    evaluator = Evaluator(objective, bounds, maximize, settings.maxcal, deadline, cancelled)
    monitor = Monitor(evaluator, options.iprint, monit, checkpoint, started)
    unknown = np.full(x0.size, np.nan)
    state = State(Iterate(bounds.clip(x0), math.nan, unknown, unknown, finite=False))
    warnings, flag = [], None
    is_costly = hasattr(objective, "probe")
    costly = CostlyRun(evaluator, settings, options, state) if is_costly else None
    try:
        state.iterate = (costly or evaluator).at(state.iterate.x)
        if not state.iterate.finite and (beside := _finite_start(evaluator, state.iterate)):
            state.iterate, warnings = beside, [messages.SHIFTED_START]
        termination = Termination.NOT_FINITE
        if state.iterate.finite:
            loop = partial(_loop, options, evaluator, settings, state)
            with interruptible_by(evaluator.poll):
                report = monitor.report
                termination = costly.run(loop, report) if costly else loop().run(report)
    except LimitReached as limit:
        termination = limit.termination
    except Stop as stop:
        termination, flag = Termination.STOPPED, stop.flag
    last = monitor.describe(state)
    if flag is None:
        with suppress(Stop):
            monitor.report_last(last)
    result = interrupted_result(
        last, x0, bounds, options, termination, variables=variables, maximize=maximize
    )
    add_findings(result, state, maximize)
    if evaluator.has_pins:
        warnings.append(messages.kink_warning(evaluator.pinned, variables))
    result.warnings += warnings
    if costly is not None:
        costly.add_findings(result)
    result.ifail, result.nh = flag or result.ifail, evaluator.nh
    result.seconds = time.monotonic() - started
    return result


def _loop(options: Options, evaluator: Evaluator, settings: Settings, state: State) -> Loop:
    evaluator.least_squares = problem = as_least_squares(evaluator, state.iterate)
    if options.method == "e04lb":
        return Loop(evaluator, ActiveSetNewton(evaluator), settings, state)
    if problem is not None and problem.is_ill_conditioned:
        return Loop(evaluator, OrthogonalNewton(evaluator, problem), settings, state)
    is_fit = evaluator.objective.fits_data and evaluator.has_gauss_newton()
    preset = tuning.FOR_FITS if is_fit else tuning.FOR_FORMULAS
    method = ProjectedNewton(evaluator, state.iterate, preset)
    return Loop(evaluator, method, settings, state, OtherRuns(evaluator, settings, state.iterate))


def _finite_start(evaluator: Evaluator, start: Iterate) -> Iterate | None:
    """A finite point close to a start that is not, such as 0 for x log x or for √(a² + b²)."""
    bounds, x = evaluator.bounds, start.x
    moving = ~bounds.inside(x) & bounds.movable
    if math.isfinite(start.f):
        moving |= ~np.isfinite(start.true_g)
    if not moving.any():
        return None
    lengths = np.minimum(np.where(x == 0, 1.0, abs(x)), bounds.upper - bounds.lower)
    # Unequal moves also part variables that coincide, as in |a - b|.
    step = bounds.reflected(x, lengths * np.linspace(1, 0.5, x.size) * moving)
    trials = (evaluator.beside(start, shift * step) for shift in tuning.START_SHIFTS)
    return next((trial for trial in trials if trial.finite), None)
