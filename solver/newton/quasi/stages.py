"""The run of a function that is paid for by the call, and that may be noisy or wrong.

Cheap steps come first, unless it has a Hessian. Newton's take over where those end or are slow, and
give the verdict.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from solver.linalg import LARGEST_DENSE_ORDER
from solver.newton import messages, tuning
from solver.newton.evaluator import Evaluator, Iterate, LimitReached
from solver.newton.loop import Loop, State
from solver.newton.methods.projected import ProjectedNewton
from solver.newton.optimality.conditions import Doubt, Verdict
from solver.newton.options import Options, Settings
from solver.newton.quasi.approach import Approach
from solver.newton.quasi.marquardt import Marquardt
from solver.newton.quasi.noisy import NoisyExamination
from solver.newton.quasi.oversight import Contradicted, OtherNoise, Oversight
from solver.newton.quasi.products import run_by_products
from solver.newton.quasi.search import FrugalSearch
from solver.newton.records import Point, Result, Termination
from solver.newton.reports import FACTORS_UNASKED, most_factored
from solver.newton.restarts import OtherRuns
from solver.newton.scales import typical_of
from solver.objective import Array

Report = Callable[[State], None]


class CostlyRun:
    def __init__(
        self, evaluator: Evaluator, settings: Settings, options: Options, state: State
    ) -> None:
        self._evaluator, self._settings, self._state = evaluator, settings, state
        self._options, self._is_auto = options, options.method == "auto"
        self._search = FrugalSearch(evaluator, settings)
        self._objective = self._search.objective
        self._objective.allow_for(0.0, 1.0)  # an earlier run of a search measured it elsewhere
        self._start, self._typical = state.iterate, typical_of(state.iterate.x)
        self._oversight = Oversight(evaluator, state, self._typical, self._is_auto)
        # Of a minimum that is as good as the noise allows: the noise, a variable and its error.
        self._accuracy: tuple[float, int, float] | None = None

    def at(self, x: Array) -> Iterate:
        return (self._search if self._approaches else self._evaluator).at(x)

    def run(self, plain_loop: Callable[[], Loop], report: Report) -> Termination:
        state, oversight = self._state, self._oversight
        self._start, oversight.first_f = state.iterate, state.iterate.f
        while True:
            try:
                if (termination := self._stages(plain_loop, report)) is Termination.UNBOUNDED:
                    return termination
                has_failed = state.verdict is None or state.verdict.doubt is not None
                oversight.audit(has_failed, is_final=True)
                if self._objective.lacks_gradient and self._is_auto:
                    oversight.doubt_differences()
                return termination if state.verdict else Termination.NO_LOWER_POINT
            except OtherNoise:
                self._accuracy = None
                state.iterate = self._search.sharpened(state.iterate)
            except Contradicted:
                state.verdict = None
                return Termination.NO_LOWER_POINT
            except LimitReached as limit:
                if limit.termination is Termination.EVALUATION_LIMIT:
                    with suppress(OtherNoise, Contradicted):
                        oversight.audit(is_troubled=True, is_final=True)
                raise

    def add_findings(self, result: Result) -> None:
        if self._search.error is not None:
            result.warnings.append(messages.trial_warning(self._search.error))
        self._oversight.add_findings(result)
        if result.success and self._accuracy is not None:
            noise, variable, distance = self._accuracy
            name = messages.name_of(variable, result.variables)
            result.warnings.append(messages.noisy_accuracy(noise, name, distance))

    @property
    def _approaches(self) -> bool:
        return self._is_auto and (self._objective.lacks_hessian or self._oversight.is_noisy)

    def _stages(self, plain_loop: Callable[[], Loop], report: Report) -> Termination:
        evaluator, settings, state = self._evaluator, self._settings, self._state
        size, oversight = state.iterate.x.size, self._oversight
        # Differences of values would notice noise themselves, by failing.
        watches = self._is_auto and not self._objective.lacks_gradient
        evaluator.watch = oversight.watch if watches else None
        if not self._approaches:
            return plain_loop().run(report)
        has_residuals = evaluator.has_gauss_newton() and size <= LARGEST_DENSE_ORDER
        approach = (Marquardt if has_residuals else Approach)(self._search, state, self._typical)
        fixed, each = tuning.SECANT_EVALUATIONS
        budget = min(fixed + each * size, tuning.SECANT_SHARE * settings.maxcal)
        budget = evaluator.nf + budget if size <= LARGEST_DENSE_ORDER else math.inf
        approach.run(report, budget)
        if not approach.progress.unbounded:
            oversight.audit()
            if oversight.is_noisy:
                return self._end_in_noise(approach, report)
        evaluator.watch = oversight.watch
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
        state, evaluator, oversight = self._state, self._evaluator, self._oversight
        evaluator.watch = evaluator.same_hessian = None
        if state.iterate.x.size > LARGEST_DENSE_ORDER:
            return Termination.NO_LOWER_POINT
        while True:
            point = NoisyExamination(approach)
            is_minimum, lower = point.examine()
            oversight.noisy_rounds += 1
            if lower is None or oversight.noisy_rounds >= tuning.NOISY_ROUNDS:
                break
            report(state)
            approach.move_to(lower, point.curvatures)
            approach.run(report, evaluator.nf + tuning.SECANT_EVALUATIONS[0])
            if approach.progress.unbounded:
                return Termination.UNBOUNDED
            oversight.audit()
        if not is_minimum:
            return Termination.NO_LOWER_POINT
        direction = state.direction
        assert direction is not None
        if self._objective.precision:
            worst = int((point.uncertainty / approach.sizes).argmax())
            if distance := point.uncertainty[worst]:
                self._accuracy = point.noise, worst, distance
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
