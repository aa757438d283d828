"""The Newton iteration, which is the same for every method."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.newton.evaluations import Evaluator, Sample
from solver.newton.line_search import search
from solver.newton.method import Method, Plan
from solver.newton.options import Settings
from solver.newton.records import Termination
from solver.newton.scales import rounding_error, typical_sizes
from solver.newton.stopping import Progress, next_step_within
from solver.newton.verdict import Examiner, Verdict

Resort = Callable[[Sample], Sample | None]


@dataclass(slots=True)
class State:
    """The best point so far. It is whole at every moment at which a run can be interrupted."""

    here: Sample
    plan: Plan | None = None
    verdict: Verdict | None = None
    niter: int = 0
    step: float = 0.0
    converging_fast: bool = False


class Loop:
    def __init__(
        self, evaluator: Evaluator, method: Method, settings: Settings, state: State
    ) -> None:
        self._evaluator = evaluator
        self._method = method
        self._settings = settings
        self._state = state
        self._progress = Progress(state.here, settings.xtol)
        self._plan = state.plan = method.plan(state.here, nearly_converged=False)
        typical = typical_sizes(state.here, self._plan.curvatures)
        self._floor = method.resolution * typical
        self._examiner = Examiner(evaluator, settings, typical)
        self._noise = 0.0
        self._next_saddle_search = 0

    def run(
        self, report: Callable[[State], None], last_resort: Resort | None = None
    ) -> Termination:
        """Iterate to the end. Every point but the last goes to `report` before it is left."""
        while not self._progress.unbounded:
            self._evaluator.poll()
            if self._has_converged():
                lower = self._examine(last_resort)
                if lower is not None:
                    report(self._state)
            else:
                report(self._state)
                lower = self._leave_saddle() or self._descend() or self._examine(last_resort)
            if lower is None:
                return self._termination()
            self._move_to(lower)
        return Termination.UNBOUNDED

    def _has_converged(self) -> bool:
        return self._progress.strong_tests_hold(self._plan.gpjnrm) and next_step_within(
            self._settings.xtol / 2, self._state.here, self._plan, self._floor
        )

    def _leave_saddle(self) -> Sample | None:
        """Try negative curvature once steps are short, and less often each time that fails."""
        state = self._state
        if self._plan.posdef or state.niter < self._next_saddle_search:
            return None
        if not self._progress.weak_tests_hold:
            return None
        lower = self._examiner.leave_saddle(state.here, self._plan)
        if lower is None:
            self._next_saddle_search = 2 * state.niter
        return lower

    def _descend(self) -> Sample | None:
        here, eta, stepmx = self._state.here, self._settings.eta, self._settings.stepmx
        self._noise = rounding_error(here, self._plan.curvatures)
        plan = self._method.plan_again(here, self._plan) if self._progress.stalled else self._plan
        while plan is not None:
            self._plan = self._state.plan = plan
            if taken := search(self._evaluator, here, plan.line, eta, stepmx, self._noise):
                self._method.learn(here, plan, taken)
                return taken.sample
            plan = self._method.plan_again(here, plan)
        return None

    def _examine(self, last_resort: Resort | None) -> Sample | None:
        """Judge the point. The run goes on if that turns up a lower one."""
        verdict = self._state.verdict = self._examiner.examine(self._state.here, self._plan)
        if verdict.doubt and last_resort:
            return last_resort(self._state.here)
        return verdict.lower

    def _move_to(self, lower: Sample) -> None:
        state, progress = self._state, self._progress
        progress.record(state.here, lower, self._noise)
        state.here, state.plan, state.verdict = lower, None, None
        state.niter += 1
        state.step, state.converging_fast = progress.step, progress.converging_fast
        self._plan = state.plan = self._method.plan(lower, progress.weak_tests_hold)

    def _termination(self) -> Termination:
        verdict = self._state.verdict
        assert verdict is not None
        if verdict.doubt and self._evaluator.saw_minus_infinity:
            return Termination.UNBOUNDED
        if verdict.degenerate and self._method.reports_degenerate_bounds:
            return Termination.DEGENERATE_BOUNDS
        if self._plan.posdef and self._progress.strong_tests_hold(self._plan.gpjnrm):
            return Termination.CONVERGED
        return Termination.NO_LOWER_POINT
