"""The Newton iteration, which is the same for both methods.

It is that of Gill and Murray (Math. Programming 7, 1974): direction, line search, update, stop.
"""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.linalg.blas import ddot

from solver.linalg.matrices import max_norm
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import line_search
from solver.newton.methods.direction import Direction, Method
from solver.newton.optimality.conditions import Doubt, Optimality, Verdict
from solver.newton.options import Settings
from solver.newton.records import Termination
from solver.newton.recovery import recover
from solver.newton.recovery.impasse import Impasse, Restarts, Stage
from solver.newton.scales import rounding_error, typical_sizes
from solver.newton.stopping import Progress
from solver.objective import Array


@dataclass(slots=True)
class State:
    """The best point so far. It is whole at every moment at which a run can be interrupted."""

    iterate: Iterate
    direction: Direction | None = None
    verdict: Verdict | None = None
    niter: int = 0
    step: float = 0.0
    converging_fast: bool = False

    def advance(self, to: Iterate, progress: Progress, noise: float, curvatures: Array) -> None:
        if to.x is not self.iterate.x:  # pinning a variable takes no step
            progress.record(self.iterate, to, noise, curvatures)
            self.niter += 1
            self.step, self.converging_fast = progress.step, progress.converging_fast
        self.iterate, self.direction = to, None


class Loop:
    """A fit keeps its path: it takes no shortcut down a valley until all else has failed.

    Its minima come in sets, with other signs or their terms in another order, and the path decides
    which is found. Programs rely on that, so tests/search/test_released.py holds the path fixed.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        method: Method,
        settings: Settings,
        state: State,
        restarts: Restarts | None = None,
        is_restart: bool = False,
        progress: Progress | None = None,  # of the steps that led to the iterate, if any did
    ) -> None:
        self._evaluator = evaluator
        self._method = method
        self._settings = settings
        self._state = state
        self._restarts = restarts
        self._is_restart = is_restart
        self._direction = state.direction = method.direction(state.iterate, nearly_converged=False)
        start = progress.start if progress else state.iterate
        self._typical = typical_sizes(start, self._direction.curvatures, evaluator.bounds)
        fits_data = evaluator.objective.fits_data
        self._progress = progress or Progress(start, self._typical, settings.xtol, fits_data)
        self._noise = 0.0
        self._backtracked = False
        self._first_f = start.f + start.omitted
        self._jams = self._next_saddle = 0
        self._next_look = self._wait = tuning.FIRST_LOOK

    def run(self, report: Callable[[State], None]) -> Termination:
        """Iterate to the end. Every point but the last goes to `report` before it is left."""
        while not self._progress.unbounded:
            self._evaluator.poll()
            successor = None
            if not self._has_converged():
                report(self._state)
                successor = self._recover_early() or self._line_search()
            if successor is None:
                impasse = self._impasse(Stage.STOPPED)
                if (successor := self._recover(impasse) or self._leave_path(impasse)) is None:
                    return self._stop(impasse.optimality.verdict)
                report(self._state)
            self._state.advance(successor, self._progress, self._noise, self._direction.curvatures)
            self._find_direction()
        return Termination.UNBOUNDED

    def _find_direction(self) -> None:
        state, nearly_converged = self._state, self._progress.weak_tests_hold
        self._direction = state.direction = self._method.direction(state.iterate, nearly_converged)

    def _line_search(self) -> Iterate | None:
        """Search along the direction and then along each fallback. A stall counts as a failure."""
        iterate, method = self._state.iterate, self._method
        self._noise = rounding_error(iterate, self._direction.curvatures)
        direction: Direction | None = self._direction
        if self._progress.stalled:
            direction = method.fallback(iterate, self._direction)
        while direction is not None:
            self._direction = self._state.direction = direction
            path = direction.path
            if taken := line_search(self._evaluator, iterate, path, self._settings, self._noise):
                method.update(iterate, direction, taken)
                self._backtracked = taken.step < min(1, path.breakpoint)
                return taken.iterate
            direction = method.fallback(iterate, direction)
        return None

    def _has_converged(self) -> bool:
        """The manual's tests, and then a next step that is small for every single variable."""
        iterate, direction = self._state.iterate, self._direction
        if not self._progress.strong_tests_hold(direction.gpjnrm):
            return False
        sizes = abs(iterate.x) + self._method.resolution * self._typical
        if not max_norm(direction.path.p / sizes) <= self._settings.xtol / 2:
            return False
        if not self._evaluator.objective.fits_data:
            return True
        # A fit's standard errors need the digits of a tiny f as well as those of x.
        noise = rounding_error(iterate, direction.curvatures)
        predicted = -float(ddot(iterate.g, direction.path.p))
        return predicted <= max(tuning.FIT_ACCURACY * abs(iterate.f), noise)

    def _recover_early(self) -> Iterate | None:
        return self._recover_at_saddle() or self._recover_if_jammed() or self._recover_if_slow()

    def _recover_at_saddle(self) -> Iterate | None:
        """From ones, a fit's like terms meet at a saddle. A failure doubles the wait."""
        niter, progress = self._state.niter, self._progress
        if self._direction.posdef or niter < self._next_saddle:
            return None
        if not (progress.keeps_path and progress.weak_tests_hold):
            return None
        if not (found := recover(self._impasse(Stage.SADDLE))):
            self._next_saddle = 2 * niter
        return found

    def _recover_if_jammed(self) -> Iterate | None:
        """At a kink the line search goes on for ever, cutting each step to almost nothing."""
        if not (self._backtracked and self._progress.weak_tests_hold):
            return None
        self._jams += 1
        return self._recover(self._impasse(Stage.JAMMED))

    def _recover_if_slow(self) -> Iterate | None:
        """A curved valley takes thousands of steps. A look that gains little doubles the wait."""
        here, niter, gain = self._state.iterate, self._state.niter, self._progress.decrease
        if niter < self._next_look or gain > tuning.SLOW_STEP * abs(here.f):
            return None
        self._progress.keeps_path &= niter < tuning.KEPT_PATH
        found = recover(self._impasse(Stage.SLOW))
        if found and found.x is not here.x and here.f - found.f < tuning.WORTHY_JUMP * gain:
            found = None
        self._wait = tuning.NEXT_LOOK if found else 2 * self._wait
        self._next_look = niter + self._wait
        return self._going_on_from(found)

    def _leave_path(self, impasse: Impasse) -> Iterate | None:
        """The run that asked for a restart goes on from its end, and can do this there."""
        if self._is_restart or not (impasse.keeps_path and impasse.in_doubt):
            return None
        impasse.keeps_path = self._progress.keeps_path = False
        return self._recover(impasse)

    def _impasse(self, stage: Stage) -> Impasse:
        evaluator, state, settings = self._evaluator, self._state, self._settings
        optimality = Optimality(
            evaluator,
            state.iterate,
            self._direction,
            self._typical,
            settings.xtol,
            first_f=self._first_f - state.iterate.omitted,
            drifting=stage is Stage.STOPPED and self._progress.drifting,
            far_out=self._progress.is_far_out,
            stopped=stage is Stage.STOPPED,
        )
        restarts = self._restarts if self._may_restart(stage) else None
        keeps_path = self._progress.keeps_path
        return Impasse(optimality, stage, self._jams, settings.stepmx, restarts, keeps_path)

    def _may_restart(self, stage: Stage) -> bool:
        niter, size = self._state.niter, self._state.iterate.x.size
        if niter == 0 or self._evaluator.has_pins or self._seems_unbounded():
            return False
        if stage is Stage.SLOW and not self._evaluator.objective.fits_data:
            return niter > max(tuning.LONG_RUN, tuning.LONG_CHAIN * size)
        return stage is Stage.STOPPED

    def _recover(self, impasse: Impasse) -> Iterate | None:
        return self._going_on_from(recover(impasse))

    def _going_on_from(self, found: Iterate | None) -> Iterate | None:
        iterate = self._state.iterate
        if found and (found.x is iterate.x or found.f < iterate.f - self._noise):
            self._method.reset()
            self._progress.reset()
        return found

    def _seems_unbounded(self) -> bool:
        return self._evaluator.saw_minus_infinity or self._progress.ran_away

    def _stop(self, verdict: Verdict) -> Termination:
        self._state.verdict = verdict
        if verdict.doubt not in (None, Doubt.STAND_IN, Doubt.RUNAWAY) and self._seems_unbounded():
            return Termination.UNBOUNDED
        if verdict.degenerate and self._method.reports_degenerate_bounds:
            return Termination.DEGENERATE_BOUNDS
        direction = self._direction
        has_arrived = not direction.path.p.any() and verdict.doubt is None
        if direction.posdef and (has_arrived or self._progress.strong_tests_hold(direction.gpjnrm)):
            return Termination.CONVERGED
        return Termination.NO_LOWER_POINT
