"""What the caller is told: each iteration, as often as `iprint` asks, and then the result."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.blocks import values_by_name
from solver.linalg.cholesky import condition
from solver.newton import messages
from solver.newton.bounds import CONSTANT, ON_LOWER, ON_UPPER, Bounds
from solver.newton.evaluator import Evaluator
from solver.newton.loop import State
from solver.newton.options import Options, settings_for
from solver.newton.records import Iteration, Point, Result, Termination
from solver.objective import Array

Listener = Callable[[Iteration], None]

IFAIL = {
    Termination.CONVERGED: 0,
    Termination.EVALUATION_LIMIT: 2,
    Termination.UNBOUNDED: 2,
    Termination.NO_LOWER_POINT: 3,
    Termination.DEGENERATE_BOUNDS: 5,
    Termination.CANCELLED: -1,
    Termination.TIME_LIMIT: -2,
    Termination.NOT_FINITE: -3,
    Termination.STOPPED: -1,
}
FACTORS_UNASKED, FACTORS_ON_REQUEST = 50, 2000


@dataclass(slots=True)
class Monitor:
    evaluator: Evaluator
    iprint: int
    monit: Listener | None
    checkpoint: Listener | None
    started: float
    _nf_at_last_monit: int = -1
    _niter_at_last_monit: int = -1
    _reported: int = -1

    def report(self, state: State) -> None:
        """Each iteration is reported once, however often it is offered."""
        if state.niter == self._reported:
            return
        self._reported = state.niter
        if self.monit is not None and self.iprint > 0 and state.niter % self.iprint == 0:
            self._niter_at_last_monit, self._nf_at_last_monit = state.niter, self.evaluator.nf
            self.monit(self.describe(state))
        elif self.checkpoint is not None:
            self.checkpoint(self.describe(state))

    def report_last(self, last: Iteration) -> None:
        """The call just before exit, unless it would repeat the one before."""
        repeats = (last.niter, last.nf) == (self._niter_at_last_monit, self._nf_at_last_monit)
        if self.monit is not None and self.iprint >= 0 and not repeats:
            self.monit(last)

    def describe(self, state: State) -> Iteration:
        iterate, direction, bounds = state.iterate, state.direction, self.evaluator.bounds
        free = direction.free if direction else ~bounds.blocked(iterate.x, -iterate.g)
        maximize = self.evaluator.maximize
        f = iterate.f + iterate.omitted if iterate.omitted else iterate.f
        return Iteration(
            niter=state.niter,
            nf=self.evaluator.nf,
            f=-f if maximize else f,
            gpjnrm=direction.gpjnrm if direction else dnrm2(np.where(free, iterate.true_g, 0.0)),
            cond=condition(direction.factor) if direction else math.nan,
            posdef=direction is not None and direction.posdef,
            nz=int(np.count_nonzero(free)),
            step=state.step,
            seconds=time.monotonic() - self.started,
            x=iterate.x,
            g=-iterate.true_g if maximize else iterate.true_g,
            istate=bounds.istate(iterate.x, free),
        )


def interrupted_result(
    last: Iteration | None,
    x0: Array,
    bounds: Bounds,
    options: Options,
    termination: Termination,
    *,
    variables: Sequence[str] | None = None,
    maximize: bool = False,
    seconds: float = 0.0,
) -> Result:
    """The result that one iteration can give. With no iteration, it holds the clipped start."""
    last = last or _before_any_evaluation(bounds.clip(x0), bounds)
    interrupted = termination in messages.INTERRUPTIONS
    return Result(
        termination=termination,
        ifail=IFAIL[termination],
        point=Point.UNCONFIRMED,
        success=False,
        message=messages.interruption(termination, maximize) if interrupted else "",
        warnings=[*bounds.warnings, *_clipping_warning(x0, bounds, variables)],
        x=last.x,
        f=last.f,
        g=last.g,
        variables=None if variables is None else list(variables),
        lower=bounds.lower,
        upper=bounds.upper,
        istate=last.istate,
        multipliers=_multipliers(last, maximize),
        hesl=None,
        hesd=None,
        gpjnrm=last.gpjnrm,
        cond=last.cond,
        posdef=last.posdef,
        niter=last.niter,
        nf=last.nf,
        nh=0,
        seconds=seconds,
        options=_in_effect(options, bounds),
        values=values_by_name(variables, last.x),
    )


def add_findings(result: Result, state: State, maximize: bool) -> None:
    """Add what only the loop knows: the verdict, the factors and the advice on scaling."""
    direction, verdict = state.direction, state.verdict
    if direction is None:
        return
    if verdict is not None and not result.message:
        result.point, result.success = verdict.point, verdict.point is not Point.UNCONFIRMED
        result.message = messages.finding(result, verdict, state.converging_fast, maximize)
    if result.point is not Point.FLAT_MINIMUM and not result.cond < messages.BADLY_SCALED**0.5:
        result.warnings += messages.scaling_advice(
            direction.curvatures, direction.free, result.variables
        )
    if np.count_nonzero(direction.free) <= most_factored(result.options):
        root = direction.factor.natural_root()
        diagonal, index = root.diagonal(), np.arange(len(root))
        result.hesl, result.hesd = (root / diagonal)[index[:, None] > index], diagonal * diagonal


def most_factored(options: Options) -> int:
    """The most free variables whose factors a result holds."""
    return FACTORS_ON_REQUEST if options.factors else FACTORS_UNASKED


def _before_any_evaluation(x: Array, bounds: Bounds) -> Iteration:
    free = bounds.inside(x)
    return Iteration(
        niter=0,
        nf=0,
        f=math.nan,
        gpjnrm=math.nan,
        cond=math.nan,
        posdef=False,
        nz=int(free.sum()),
        step=0.0,
        seconds=0.0,
        x=x,
        g=np.full(x.size, np.nan),
        istate=bounds.istate(x, free),
    )


def _multipliers(last: Iteration, maximize: bool) -> Array:
    g, states = -last.g if maximize else last.g, last.istate
    multipliers = np.where(states == ON_LOWER, g, 0.0)
    np.negative(g, out=multipliers, where=states == ON_UPPER)
    np.absolute(g, out=multipliers, where=states == CONSTANT)
    return multipliers


def _clipping_warning(x0: Array, bounds: Bounds, variables: Sequence[str] | None) -> list[str]:
    outside = (x0 < bounds.lower) | (x0 > bounds.upper)
    if not np.count_nonzero(outside):
        return []
    names = messages.named(outside, variables)
    return [f"The start was outside the bounds, and was clipped to them: {names}."]


def _in_effect(options: Options, bounds: Bounds) -> Options:
    settings = settings_for(options, bounds)
    stepmx = settings.stepmx if settings.stepmx < math.inf else None
    return replace(
        options,
        xtol=settings.xtol,
        eta=settings.eta,
        stepmx=stepmx,
        maxcal=settings.maxcal,
        search=options.search or "local",
    )
