"""The report of each iteration to the caller, as often as `iprint` asks."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg.cholesky import condition
from solver.newton.evaluations import Evaluator
from solver.newton.loop import State
from solver.newton.records import Iteration

Listener = Callable[[Iteration], None]


@dataclass(slots=True)
class Monitor:
    evaluator: Evaluator
    iprint: int
    monit: Listener | None
    checkpoint: Listener | None
    started: float
    _nf_at_last_monit: int = -1
    _niter_at_last_monit: int = -1

    def report(self, state: State) -> None:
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
        here, plan, bounds = state.here, state.plan, self.evaluator.bounds
        free = plan.free if plan else ~bounds.blocked(here.x, -here.g)

        maximize = self.evaluator.maximize
        return Iteration(
            niter=state.niter,
            nf=self.evaluator.nf,
            f=-here.f if maximize else here.f,
            gpjnrm=plan.gpjnrm if plan else dnrm2(np.where(free, here.true_g, 0.0)),
            cond=condition(plan.factor) if plan else math.nan,
            posdef=plan is not None and plan.posdef,
            nz=int(np.count_nonzero(free)),
            step=state.step,
            seconds=time.monotonic() - self.started,
            x=here.x,
            g=-here.true_g if maximize else here.true_g,
            istate=bounds.istate(here.x, free),
        )
