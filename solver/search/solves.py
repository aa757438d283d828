"""The local solves of one search, told as a single run that follows the best point."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from solver.errors import Stop
from solver.newton import messages
from solver.newton.bounds import Bounds
from solver.newton.evaluator import LimitReached
from solver.newton.options import Options, settings_for
from solver.newton.records import Iteration, Point, Result, Termination
from solver.newton.reports import IFAIL, Listener
from solver.newton.tuning import SPARE_EVALUATIONS
from solver.objective import Array
from solver.search import tuning
from solver.search.budget import LIMITS, Budget


@dataclass(slots=True, eq=False)
class End:
    """Where a local solve ended. `f` has the sign of a minimization, and is infinite for NaN."""

    result: Result
    last: Iteration
    f: float
    count: int  # the descents that it stands for
    is_first: bool
    is_unfinished: bool  # the search stopped it, for what it cost


@dataclass(slots=True)
class Relay:
    """Passes iterations on as `iprint` asks, numbered anew."""

    iprint: int
    monit: Listener | None
    checkpoint: Listener | None
    niter: int = -1
    _last_monit: tuple[int, int] = (-1, -1)

    def report(self, iteration: Iteration, nf: int) -> None:
        self.niter += 1
        iteration = replace(iteration, niter=self.niter, nf=nf)
        if self.monit is not None and self.iprint > 0 and self.niter % self.iprint == 0:
            self._last_monit = self.niter, nf
            self.monit(iteration)
        elif self.checkpoint is not None:
            self.checkpoint(iteration)

    def close(self, last: Iteration) -> None:
        repeats = (last.niter, last.nf) == self._last_monit
        if self.monit is not None and self.iprint >= 0 and not repeats:
            self.monit(last)


@dataclass(eq=False)
class Solves:
    """`local` is `newton.run.solve`, with all given but the start, the options and listeners."""

    local: Callable[..., Result]
    bounds: Bounds
    options: Options
    maximize: bool
    budget: Budget
    relay: Relay
    ends: list[End] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    starts: int = 0
    nh: int = 0
    resolution: tuple[float, float] = (tuning.RESOLUTION, 0.0)  # of f, relative and absolute
    degrees_of_freedom: int | None = None  # of a fit

    def __post_init__(self) -> None:
        self._best: End | None = None
        self._lowest_reported = math.inf

    @property
    def best(self) -> End:
        """Of the ends that are equally good, the first that is confirmed."""
        assert self._best is not None
        return self._best

    @property
    def answer(self) -> End:
        """The best end, unless it is a degenerate fit that the data cannot tell from a sound one.

        A term that shrinks to one point, or runs off to infinity, can always fit a little noise.
        """
        best, dof = self.best, self.degrees_of_freedom
        if best.result.success or not dof or dof < 0:
            return best
        highest = min(best.f * (1 + tuning.INSIGNIFICANT / dof), self._lowest_reported)
        sound = [e for e in self.ends if e.result.success and e.f <= highest + self.margin(highest)]
        lowest = min((end.f for end in sound), default=math.inf)
        return next((end for end in sound if end.f <= lowest + self.margin(lowest)), best)

    def margin(self, f: float) -> float:
        """By how much another value must differ from this one to count as different."""
        return self.resolution[0] * abs(f) + self.resolution[1] if math.isfinite(f) else 0.0

    def is_as_good(self, f: float) -> bool:
        return f <= self.best.f + self.margin(self.best.f)

    def is_better(self, f: float) -> bool:
        return f < self.best.f - self.margin(self.best.f)

    def descend(self, start: Array, evaluations: float, share_of_time: float = 1) -> End:
        """One more local solve. Raises LimitReached or Stop if no other should follow."""
        return self._solve(start, evaluations, share_of_time, count=1)

    def confirm(self, start: Array) -> End:
        """The same, from where descents that are already counted have ended."""
        return self._solve(start, tuning.TRIAL_EVALUATIONS, 1, count=0)

    def resume_best(self) -> None:
        if (best := self.best).is_unfinished:
            end = self._solve(best.result.x, math.inf, 1, count=0)
            end.count, best.count, self._best = best.count, 0, end

    def restate_best(self, convention: Callable[[Array], Array]) -> None:
        """Solve again from another way to write the best point, which then takes its place."""
        best = self.best
        if not best.result.success:
            return
        x = convention(best.result.x)
        if (x != best.result.x).any() and (x == self.bounds.clip(x)).all():
            end = self.confirm(x)
            if end.result.success and self.is_as_good(end.f):
                self.ends.remove(best)
                end.count, self._best = best.count, end

    def _solve(self, start: Array, evaluations: float, share_of_time: float, count: int) -> End:
        budget, usual = self.budget, settings_for(self.options, self.bounds).maxcal
        if budget.nf >= budget.maxcal:
            raise LimitReached(Termination.EVALUATION_LIMIT)
        maxcal = int(min(evaluations, usual, budget.maxcal - budget.nf))
        seconds = self.options.time_limit and share_of_time * self.options.time_limit
        options = replace(self.options, maxcal=maxcal, time_limit=seconds, iprint=0)
        heard: list[Iteration] = []

        def hear(iteration: Iteration) -> None:
            heard[:] = [iteration]
            if not self.ends or self.degrees_of_freedom is None:
                self._offer(iteration, budget.nf + iteration.nf, is_of_first=not self.ends)

        result = self.local(start, options=options, monit=heard.append, checkpoint=hear)
        if maxcal < min(usual, budget.maxcal - budget.nf) and _is_hasty(result, maxcal):
            result = _as_unfinished(result, self.maximize)
        termination, last = result.termination, heard[-1] if heard else _as_iteration(result)
        is_unfinished = termination in LIMITS and (result.nf < usual or maxcal < usual)
        f = math.inf if termination is Termination.NOT_FINITE else self._signed(result.f)
        self._record(end := End(result, last, f, count, not self.ends, is_unfinished))
        if termination is Termination.STOPPED:
            raise Stop(result.ifail)
        # A fit's unconfirmed end is kept back, since it may not be the `answer`.
        if end.is_first or (
            end is self.best and (result.success or self.degrees_of_freedom is None)
        ):
            is_new = len(heard) < 2 or heard[0].niter != last.niter
            self._offer(last, budget.nf, is_of_first=end.is_first and is_new)
        is_out_of_time = termination is Termination.TIME_LIMIT and share_of_time == 1
        is_bottomless = termination is Termination.UNBOUNDED and end.f < tuning.BOTTOMLESS
        if termination is Termination.CANCELLED or is_out_of_time or is_bottomless:
            raise LimitReached(termination)
        return end

    def _offer(self, iteration: Iteration, nf: int, is_of_first: bool) -> None:
        """The first solve is reported whole, and after it only what is lower."""
        f = self._signed(iteration.f)
        if is_of_first or f + self.margin(f) < self._lowest_reported:
            self._lowest_reported = f
            self.relay.report(iteration, nf)

    def _record(self, end: End) -> None:
        self.ends.append(end)
        self.starts += end.count
        self.budget.nf += end.result.nf
        self.nh += end.result.nh
        if self._best is None or self.is_better(end.f) or self._wins_tie(end):
            self._best = end

    def _wins_tie(self, end: End) -> bool:
        return self.is_as_good(end.f) and self._standing(end) > self._standing(self.best)

    def _standing(self, end: End) -> tuple[bool, ...]:
        """A fit keeps its first confirmed point, since another would have other signs."""
        is_strict = end.result.point is Point.MINIMUM and self.degrees_of_freedom is None
        return end.result.success, is_strict, not end.is_unfinished

    def _signed(self, f: float) -> float:
        return math.inf if math.isnan(f) else -f if self.maximize else f


def _is_hasty(result: Result, maxcal: int) -> bool:
    """Any verdict but a strict minimum takes evaluations, which this solve could not spare."""
    has_verdict = result.ifail >= 0 and result.termination is not Termination.UNBOUNDED
    could_not_look = maxcal - result.nf <= SPARE_EVALUATIONS
    return has_verdict and could_not_look and result.point is not Point.MINIMUM


def _as_unfinished(result: Result, maximize: bool) -> Result:
    termination = Termination.EVALUATION_LIMIT
    return replace(
        result,
        termination=termination,
        ifail=IFAIL[termination],
        point=Point.UNCONFIRMED,
        success=False,
        message=messages.interruption(termination, maximize),
    )


def _as_iteration(result: Result) -> Iteration:
    """For a solve that was stopped before its first report."""
    figures = (result.niter, result.nf, result.f, result.gpjnrm, result.cond, result.posdef)
    free = int((result.istate > 0).sum())
    return Iteration(*figures, free, 0.0, result.seconds, result.x, result.g, result.istate)
