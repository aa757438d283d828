"""The run of a function that is paid for by the call, and that may be noisy or wrong.

Cheap steps come first, unless it has a Hessian. Newton's take over where those end or are slow, and
give the verdict. The function is audited between the two, at the end, and each time that the count
of evaluations that led to no step has doubled.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from solver.errors import InputError
from solver.linalg import LARGEST_DENSE_ORDER
from solver.newton import messages, tuning
from solver.newton.evaluator import Evaluator, Iterate, LimitReached
from solver.newton.loop import Loop, State
from solver.newton.methods.projected import ProjectedNewton
from solver.newton.optimality.conditions import Doubt, Verdict
from solver.newton.options import Options, Settings
from solver.newton.quasi.approach import Approach, typical_of
from solver.newton.quasi.audit import Audit, Contradiction, Unaffordable
from solver.newton.quasi.marquardt import Marquardt
from solver.newton.quasi.noisy import NoisyExamination
from solver.newton.quasi.products import run_by_products
from solver.newton.quasi.search import FrugalSearch
from solver.newton.records import Point, Result, Termination
from solver.newton.reports import FACTORS_UNASKED, most_factored
from solver.newton.restarts import OtherRuns
from solver.objective import Array

Report = Callable[[State], None]

_STALLED = (Termination.NO_LOWER_POINT, Termination.EVALUATION_LIMIT)


class _OtherNoise(Exception):
    """The steps so far allowed for too much noise, or too little."""


class _Contradicted(Exception):
    """The gradient is too wrong to go on with."""


@contextmanager
def _where_defined() -> Iterator[None]:
    """A check is given up if f raises as `math.log(-1)` does."""
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, InputError):
            raise


class CostlyRun:
    def __init__(
        self,
        evaluator: Evaluator,
        settings: Settings,
        options: Options,
        state: State,
        variables: Sequence[str] | None,
    ) -> None:
        self._evaluator, self._settings, self._state = evaluator, settings, state
        self._options, self._variables = options, variables
        self._search = FrugalSearch(evaluator, settings)
        self._objective = objective = self._search.objective
        objective.allow_for(0.0, 1.0)  # an earlier run of a search measured it elsewhere
        self._may_approach = options.method == "auto"
        self._is_noisy = bool(objective.precision)
        self._start, self._typical = state.iterate, typical_of(state.iterate.x)
        self._audited, self._was_thorough = state.iterate.x * math.nan, False
        self._evaluations, self._next_audit, self._rounds = 0, tuning.FIRST_AUDIT, 0
        self._contradiction: Contradiction | None = None
        self._is_contradicted = False  # at the latest audit
        self._accuracy: str | None = None  # of a minimum that is as good as the noise allows

    def at(self, x: Array) -> Iterate:
        return (self._search if self._approaches else self._evaluator).at(x)

    def run(self, plain_loop: Callable[[], Loop], report: Report) -> Termination:
        self._start, state = self._state.iterate, self._state
        while True:
            try:
                termination = self._stages(plain_loop, report)
                if termination is not Termination.UNBOUNDED:
                    has_failed = state.verdict is None or state.verdict.doubt is not None
                    self._audit(has_failed, is_final=True)
                    if self._objective.lacks_gradient and self._may_approach:
                        self._doubt_differences()
                    return termination if state.verdict else Termination.NO_LOWER_POINT
                return termination
            except _OtherNoise:
                self._accuracy = None
                state.iterate = self._search.sharpened(state.iterate)
            except _Contradicted:
                state.verdict = None
                return Termination.NO_LOWER_POINT
            except LimitReached as limit:
                if limit.termination is Termination.EVALUATION_LIMIT:
                    with suppress(_OtherNoise, _Contradicted):
                        self._audit(is_troubled=True, is_final=True)
                raise

    def add_findings(self, result: Result) -> None:
        maximize, objective = self._evaluator.maximize, self._objective
        if self._search.error is not None:
            result.warnings.append(messages.trial_warning(self._search.error))
        if self._contradiction is not None:
            variable, given, differenced = self._contradiction
            name = self._name(variable)
            found = messages.contradiction(name, given, differenced, self._is_contradicted)
            result.warnings.insert(0, found)
        if self._is_contradicted:
            result.message = result.message or messages.wrong_gradient(maximize)
        elif result.success:
            result.warnings += filter(None, [self._accuracy])
        elif self._is_noisy and result.termination in _STALLED:
            noise = objective.noise(result.f)
            if not objective.precision:
                share = noise / max(self._scale, 10 * noise)
                result.warnings.insert(0, messages.unstated_noise(noise, share))
            if not result.message:
                result.message = messages.hidden_by_noise(noise, maximize)

    @property
    def _approaches(self) -> bool:
        return self._may_approach and (self._objective.lacks_hessian or self._is_noisy)

    @property
    def _scale(self) -> float:
        """Of f, which the start's value stands in for near zero."""
        return max(abs(self._state.iterate.f), min(abs(self._start.f), 1.0))

    def _stages(self, plain_loop: Callable[[], Loop], report: Report) -> Termination:
        evaluator, settings, state = self._evaluator, self._settings, self._state
        size = state.iterate.x.size
        # Differences of values would notice noise themselves, by failing.
        watches = self._may_approach and not self._objective.lacks_gradient
        evaluator.watch = self._watch if watches else None
        if not self._approaches:
            return plain_loop().run(report)
        has_residuals = evaluator.has_gauss_newton() and size <= LARGEST_DENSE_ORDER
        approach = (Marquardt if has_residuals else Approach)(self._search, state, self._typical)
        fixed, each = tuning.SECANT_EVALUATIONS
        budget = min(fixed + each * size, tuning.SECANT_SHARE * settings.maxcal)
        budget = evaluator.nf + budget if size <= LARGEST_DENSE_ORDER else math.inf
        approach.run(report, budget)
        if not approach.progress.unbounded:
            self._audit()
            if self._is_noisy:
                return self._end_in_noise(approach, report)
        evaluator.watch = self._watch
        wants_factors = most_factored(self._options) >= size > FACTORS_UNASKED
        is_large = size >= tuning.FEWEST_FOR_PRODUCTS and not (has_residuals or wants_factors)
        if size > LARGEST_DENSE_ORDER or (is_large and evaluator.nf < budget):
            termination = run_by_products(approach, report, most_factored(self._options), budget)
            if termination is Termination.CONVERGED or size > LARGEST_DENSE_ORDER:
                return termination
            state.verdict = None
        evaluator.same_hessian = tuning.SAME_HESSIAN * approach.typical
        method = ProjectedNewton(evaluator, self._start, tuning.FOR_FORMULAS)
        restarts = OtherRuns(evaluator, settings, self._start)
        loop = Loop(evaluator, method, settings, state, restarts, progress=approach.progress)
        return loop.run(report)

    def _end_in_noise(self, approach: Approach, report: Report) -> Termination:
        state, evaluator = self._state, self._evaluator
        evaluator.watch = evaluator.same_hessian = None
        if state.iterate.x.size > LARGEST_DENSE_ORDER:
            return Termination.NO_LOWER_POINT
        while True:
            point = NoisyExamination(approach)
            is_minimum, lower = point.examine()
            self._rounds += 1
            if lower is None or self._rounds >= tuning.NOISY_ROUNDS:
                break
            report(state)
            approach.move_to(lower, point.curvatures)
            approach.run(report, evaluator.nf + tuning.SECANT_EVALUATIONS[0])
            if approach.progress.unbounded:
                return Termination.UNBOUNDED
            self._audit()
        if not is_minimum:
            return Termination.NO_LOWER_POINT
        direction = state.direction
        assert direction is not None
        if self._objective.precision:
            worst = int((point.uncertainty / approach.sizes).argmax())
            if distance := point.uncertainty[worst]:
                self._accuracy = messages.noisy_accuracy(point.noise, self._name(worst), distance)
        elif (end := point.located()) is None:
            return Termination.NO_LOWER_POINT
        elif end is not state.iterate:
            report(state)
            approach.move_to(end, point.curvatures)
        state.direction, direction.posdef = direction, True
        if point.factor is not None:
            direction.free, direction.factor = point.free, point.factor
        reached = evaluator.bounds.on_stand_in(state.iterate.x)
        doubted = Verdict(Point.UNCONFIRMED, False, Doubt.STAND_IN, reached)
        state.verdict = doubted if reached.any() else Verdict(Point.MINIMUM, degenerate=False)
        return Termination.CONVERGED

    def _doubt_differences(self) -> None:
        """Withdraw a success that rests on slopes which differences of values cannot give."""
        here, verdict = self._state.iterate, self._state.verdict
        if verdict is None or verdict.point is not Point.FLAT_MINIMUM:
            return
        if abs(here.f) > tuning.LARGE_CONSTANT * max(self._start.f - here.f, 1.0):
            movable = self._evaluator.bounds.movable
            self._state.verdict = Verdict(Point.UNCONFIRMED, False, Doubt.CONSTANT, movable)
            return
        with _where_defined():
            tiny = Audit(self._evaluator, here, self._typical, self._scale).hidden_pole()
            if tiny is not None:
                self._state.verdict = Verdict(Point.UNCONFIRMED, False, Doubt.SLOPE, tiny)

    def _watch(self) -> None:
        self._evaluations += 1
        if self._evaluations - self._state.niter >= self._next_audit:
            self._next_audit *= 2
            self._audit(is_troubled=True)

    def _audit(self, is_troubled: bool = False, is_final: bool = False) -> None:
        x, objective = self._state.iterate.x, self._objective
        moves = abs(x - self._audited) / np.maximum(abs(x), self._typical)
        if (
            not moves.max() <= tuning.AUDIT_STEP
            or is_troubled > self._was_thorough
            or (is_troubled and is_final)
        ):
            self._audited, self._was_thorough = x, is_troubled or objective.lacks_gradient
            audit = Audit(self._evaluator, self._state.iterate, self._typical, self._scale)
            with _where_defined(), suppress(Unaffordable):
                self._examine(audit, is_troubled, is_final)
        if (found := self._contradiction) is None:
            return
        # A slope that is only too steep or too gentle may still lead to the minimum.
        is_hopeless = self._is_contradicted and (is_final or not found.has_right_sign)
        if is_hopeless or (is_troubled and (is_final or self._next_audit > tuning.PATIENT_AUDIT)):
            self._is_contradicted = True
            raise _Contradicted

    def _examine(self, audit: Audit, is_troubled: bool, is_final: bool) -> None:
        objective, f = self._objective, self._state.iterate.f
        self._is_contradicted, has_gradient = False, not objective.lacks_gradient
        may_pass = has_gradient and not (is_troubled or self._is_noisy)
        if may_pass and audit.slopes_match_values(may_call=self._may_approach):
            return
        measured, before = audit.noise(self._is_noisy), objective.noise(f)
        noise = max(measured, objective.precision * abs(f))
        if has_gradient and self._finds_contradiction(audit, noise, is_troubled, is_final):
            return
        if is_final and has_gradient and not is_troubled:
            return  # the slopes have confirmed it, whatever the last digits of the values
        is_like = before / tuning.OTHER_NOISE <= noise <= 2 * before
        if not noise or is_like or self._rounds >= tuning.NOISY_ROUNDS:
            return
        self._is_noisy, self._rounds = True, self._rounds + 1
        objective.allow_for(measured, max(self._scale, noise))
        self._state.verdict = None
        if self._may_approach:
            raise _OtherNoise

    def _finds_contradiction(
        self, audit: Audit, noise: float, is_troubled: bool, is_final: bool
    ) -> bool:
        here, bounds = self._state.iterate, self._evaluator.bounds
        held = bounds.blocked(here.x, -here.g)
        has_failed = is_troubled and is_final
        found = audit.contradiction(noise, bounds.movable, has_failed)
        if found and found.has_right_sign and held[found.variable]:
            self._contradiction, found = found, audit.contradiction(noise, ~held, has_failed)
        elif not (found or is_troubled):  # both are level, but may curve opposite ways
            found = audit.aside().contradiction(noise, bounds.movable, is_strict=False)
            if found and found.has_right_sign:
                self._contradiction, found = found, None
        self._contradiction = found or self._contradiction
        self._is_contradicted = found is not None and not self._is_slight(found)
        return found is not None

    def _is_slight(self, found: Contradiction) -> bool:
        """It hardly moves the minimum, as when the gradient is itself made of differences."""
        x, direction = self._state.iterate.x, self._state.direction
        if direction is None:
            return False
        error = (found.given - found.differenced) * (np.arange(x.size) == found.variable)
        shift = error / direction.curvatures
        shift[direction.free] = direction.factor.solve(error[direction.free])
        return bool((abs(shift) <= tuning.SLIGHT_SHIFT * np.maximum(abs(x), self._typical)).all())

    def _name(self, variable: int) -> str:
        return self._variables[variable] if self._variables else f"x[{variable}]"
