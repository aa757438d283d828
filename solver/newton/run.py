"""One run from its start to its result: the entry point of the solver."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from solver.errors import Stop
from solver.linalg.conjugate_gradients import interruptible_by
from solver.newton import messages
from solver.newton.auto.detours import Detours
from solver.newton.auto.projected import ProjectedMethod
from solver.newton.bounds import Bounds
from solver.newton.classic import ClassicMethod
from solver.newton.evaluations import Evaluator, LimitReached, Sample
from solver.newton.loop import Loop, State
from solver.newton.monitor import Listener, Monitor
from solver.newton.options import Options, Settings, check_options, check_size, settings_for
from solver.newton.outcome import add_findings, interrupted_result
from solver.newton.records import Result, Termination
from solver.newton.start import nudged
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
    state = State(Sample(bounds.clip(x0), math.nan, unknown, unknown, usable=False))
    warnings, flag = [], None
    try:
        state.here = evaluator.at(state.here.x)
        if not state.here.usable and (beside := nudged(evaluator, state.here)):
            state.here, warnings = beside, [messages.NUDGE_WARNING]
        termination = Termination.NOT_FINITE
        if state.here.usable:
            with interruptible_by(evaluator.poll):
                termination = _iterate(options, evaluator, settings, state, monitor)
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
    result.ifail, result.nh = flag or result.ifail, evaluator.nh
    result.seconds = time.monotonic() - started
    return result


def _iterate(
    options: Options, evaluator: Evaluator, settings: Settings, state: State, monitor: Monitor
) -> Termination:
    if options.method == "e04lb":
        return Loop(evaluator, ClassicMethod(evaluator), settings, state).run(monitor.report)
    method = ProjectedMethod(evaluator, state.here)
    detours = Detours(evaluator, settings, state.here)
    return Loop(evaluator, method, settings, state, detours.find_lower).run(monitor.report)
