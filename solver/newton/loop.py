"""The Newton iteration, which is the same for every method."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.linalg.blas import ddot

from solver.newton.evaluations import Evaluator, Sample
from solver.newton.kinks import caught_in_kinks
from solver.newton.line_search import search
from solver.newton.method import Method, Plan
from solver.newton.options import Settings
from solver.newton.records import Point, Termination
from solver.newton.scales import largest, rounding_error, typical_sizes
from solver.newton.stopping import Progress
from solver.newton.verdict.examination import Doubt, Examination, Verdict

Resort = Callable[[Sample], Sample | None]

ABOVE_NOISE = 1e6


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
        self,
        evaluator: Evaluator,
        method: Method,
        settings: Settings,
        state: State,
        last_resort: Resort | None = None,
    ) -> None:
        self._evaluator = evaluator
        self._method = method
        self._settings = settings
        self._state = state
        self._last_resort = last_resort
        self._progress = Progress(state.here, settings.xtol)
        self._plan = state.plan = method.plan(state.here, nearly_converged=False)
        self._typical = typical_sizes(state.here, self._plan.curvatures, evaluator.bounds)
        self._noise = 0.0
        self._cramped = False
        self._next_saddle_search = 0

    def run(self, report: Callable[[State], None]) -> Termination:
        """Iterate to the end. Every point but the last goes to `report` before it is left."""
        while not self._progress.unbounded:
            self._evaluator.poll()
            if self._has_converged():
                lower = self._review_pins() or self._examine()
                if lower is not None:
                    report(self._state)
            else:
                report(self._state)
                lower = (
                    self._leave_saddle()
                    or self._escape_cramp()
                    or self._descend()
                    or self._pin_kinks()
                    or self._examine()
                )
            if lower is None:
                return self._termination()
            self._move_to(lower)
        return Termination.UNBOUNDED

    def _has_converged(self) -> bool:
        """The manual's tests, and then a next step that is small for every single variable."""
        here, plan = self._state.here, self._plan
        if not self._progress.strong_tests_hold(plan.gpjnrm):
            return False
        sizes = abs(here.x) + self._method.resolution * self._typical
        x_is_found = largest(plan.line.direction / sizes) <= self._settings.xtol / 2
        # A fit's standard errors need the digits of a tiny f as well as those of x.
        return x_is_found and (not self._evaluator.objective.fits_data or _f_is_found(here, plan))

    def _leave_saddle(self) -> Sample | None:
        """Try negative curvature once steps are short, and less often each time that fails."""
        state = self._state
        if self._plan.posdef or state.niter < self._next_saddle_search:
            return None
        if not self._progress.weak_tests_hold:
            return None
        lower = self._examination().leave_saddle()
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
                self._cramped = taken.cramped
                return taken.sample
            plan = self._method.plan_again(here, plan)
        return None

    def _escape_cramp(self) -> Sample | None:
        """A step that was cut very short may have met a kink."""
        return self._pin_kinks() if self._cramped else None

    def _review_pins(self) -> Sample | None:
        """The other variables have moved since, so a pinned one may now be free to go."""
        return self._pin_kinks() if self._evaluator.has_pins else None

    def _pin_kinks(self) -> Sample | None:
        """Pin the variables that are caught in kinks, and descend if that changes anything."""
        evaluator, state = self._evaluator, self._state
        if evaluator.constant_hessian:
            return None
        caught = caught_in_kinks(evaluator, state.here, self._plan.curvatures, self._typical)
        if (caught == evaluator.pinned).all():
            return None
        evaluator.pin(caught, state.here)
        self._restart()
        self._plan = state.plan = self._method.plan(state.here, nearly_converged=True)
        return self._descend()

    def _examination(self) -> Examination:
        return Examination(self._evaluator, self._settings, self._state.here, self._typical)

    def _examine(self) -> Sample | None:
        """Judge the point. The run goes on if that turns up a lower one."""
        verdict = self._examination().verdict(self._plan, self._progress.drifting)
        self._state.verdict = verdict
        lower = verdict.lower
        hopeless = self._seems_bottomless() or self._evaluator.has_pins
        if (verdict.doubt or self._seems_a_pit(verdict)) and self._last_resort and not hopeless:
            lower = self._last_resort(self._state.here)
        if lower is not None and lower.f < self._state.here.f - self._noise:
            self._restart()
        return lower

    def _seems_a_pit(self, verdict: Verdict) -> bool:
        """A minimum so sharp that rounding alone breaks B3, as beside a pole of a rational fit."""
        curved = verdict.point is Point.MINIMUM and not self._evaluator.constant_hessian
        could_be_lower = abs(self._state.here.f) > ABOVE_NOISE * self._noise
        return curved and could_be_lower and not self._progress.slope_is_small(self._plan.gpjnrm)

    def _restart(self) -> None:
        self._method.restart()
        self._progress.restart()

    def _seems_bottomless(self) -> bool:
        return self._evaluator.saw_minus_infinity or self._progress.ran_away

    def _move_to(self, lower: Sample) -> None:
        state, progress = self._state, self._progress
        progress.record(state.here, lower, self._noise, self._plan.curvatures)
        state.here, state.plan, state.verdict = lower, None, None
        state.niter += 1
        state.step, state.converging_fast = progress.step, progress.converging_fast
        self._plan = state.plan = self._method.plan(lower, progress.weak_tests_hold)

    def _termination(self) -> Termination:
        verdict = self._state.verdict
        assert verdict is not None
        if verdict.doubt not in (None, Doubt.STAND_IN) and self._seems_bottomless():
            return Termination.UNBOUNDED
        if verdict.degenerate and self._method.reports_degenerate_bounds:
            return Termination.DEGENERATE_BOUNDS
        if self._plan.posdef and self._progress.strong_tests_hold(self._plan.gpjnrm):
            return Termination.CONVERGED
        return Termination.NO_LOWER_POINT


def _f_is_found(here: Sample, plan: Plan) -> bool:
    promised = -float(ddot(here.g, plan.line.direction))
    return promised <= max(1e-6 * abs(here.f), rounding_error(here, plan.curvatures))
