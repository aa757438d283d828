"""When a run's function is audited, and what follows from noise or from a wrong gradient.

It is audited after the cheap steps, at the end, and each time that the count of evaluations that
led to no step has doubled.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

import numpy as np

from solver.errors import InputError
from solver.newton import messages, tuning
from solver.newton.evaluator import Evaluator
from solver.newton.loop import State
from solver.newton.optimality.conditions import Doubt, Verdict
from solver.newton.quasi.audit import Audit, Contradiction, Unaffordable
from solver.newton.records import Point, Result, Termination
from solver.objective import Array, CostlyObjective

_STALLED = (Termination.NO_LOWER_POINT, Termination.EVALUATION_LIMIT)


class OtherNoise(Exception):
    """The steps so far allowed for too much noise, or too little."""


class Contradicted(Exception):
    """The gradient is too wrong to go on with."""


class Oversight:
    """Unless it `may_adapt`, the run keeps to its method's steps, whatever the noise."""

    def __init__(self, evaluator: Evaluator, state: State, typical: Array, may_adapt: bool) -> None:
        self._evaluator, self._state, self._typical = evaluator, state, typical
        self._objective = cast(CostlyObjective, evaluator.objective)
        self._may_adapt = may_adapt
        self._audited, self._was_thorough = state.iterate.x * math.nan, False
        self._evaluations, self._next_audit = 0, tuning.FIRST_AUDIT
        self._contradiction: Contradiction | None = None
        self._is_contradicted = False  # at the latest audit
        self.is_noisy = bool(self._objective.precision)
        self.first_f, self.noisy_rounds = math.nan, 0

    def watch(self) -> None:
        """To be called at each evaluation."""
        self._evaluations += 1
        if self._evaluations - self._state.niter >= self._next_audit:
            self._next_audit *= 2
            self.audit(is_troubled=True)

    def audit(self, is_troubled: bool = False, is_final: bool = False) -> None:
        """May raise OtherNoise or Contradicted."""
        x, has_failed = self._state.iterate.x, is_troubled and is_final
        moves = abs(x - self._audited) / np.maximum(abs(x), self._typical)
        if has_failed or is_troubled > self._was_thorough or not moves.max() <= tuning.AUDIT_STEP:
            self._audited, self._was_thorough = x, is_troubled or self._objective.lacks_gradient
            with _where_defined(), suppress(Unaffordable):
                self._examine(self._audit_here(), is_troubled, is_final)
        if (found := self._contradiction) is None:
            return
        if is_final and not (is_troubled or self._is_contradicted):
            with _where_defined(), suppress(Unaffordable):
                noise = self._objective.noise(self._state.iterate.f)
                self._is_contradicted = self._audit_here().is_saddle(noise)
        # A slope that is only too steep or too gentle may still lead to the minimum.
        is_hopeless = self._is_contradicted and (is_final or not found.has_right_sign)
        if is_hopeless or has_failed or (is_troubled and self._next_audit > tuning.PATIENT_AUDIT):
            self._is_contradicted = True
            raise Contradicted

    def doubt_differences(self) -> None:
        """Withdraw a success that rests on slopes which differences of values cannot give."""
        f, verdict = self._state.iterate.f, self._state.verdict
        if verdict is None or verdict.point is not Point.FLAT_MINIMUM:
            return
        if abs(f) > tuning.LARGE_CONSTANT * max(self.first_f - f, 1.0):
            movable = self._evaluator.bounds.movable
            self._state.verdict = Verdict(Point.UNCONFIRMED, False, Doubt.CONSTANT, movable)
            return
        with _where_defined():
            if (tiny := self._audit_here().hidden_pole()) is not None:
                self._state.verdict = Verdict(Point.UNCONFIRMED, False, Doubt.SLOPE, tiny)

    def add_findings(self, result: Result) -> None:
        maximize, objective = self._evaluator.maximize, self._objective
        if self._contradiction is not None:
            variable, given, differenced = self._contradiction
            name = messages.name_of(variable, result.variables)
            found = messages.contradiction(name, given, differenced, self._is_contradicted)
            result.warnings.insert(0, found)
        if self._is_contradicted:
            result.message = result.message or messages.wrong_gradient(maximize)
        elif self.is_noisy and not result.success and result.termination in _STALLED:
            noise = objective.noise(result.f)
            if not objective.precision:
                share = noise / max(self._scale, 10 * noise)
                result.warnings.insert(0, messages.unstated_noise(noise, share))
            result.message = result.message or messages.hidden_by_noise(noise, maximize)

    @property
    def _scale(self) -> float:
        """Of f, which the start's value stands in for near zero."""
        return max(abs(self._state.iterate.f), min(abs(self.first_f), 1.0))

    def _audit_here(self) -> Audit:
        return Audit(self._evaluator, self._state.iterate, self._typical, self._scale)

    def _examine(self, audit: Audit, is_troubled: bool, is_final: bool) -> None:
        objective, f = self._objective, self._state.iterate.f
        self._is_contradicted, has_gradient = False, not objective.lacks_gradient
        may_pass = has_gradient and not (is_troubled or self.is_noisy)
        if may_pass and audit.slopes_match_values(may_call=self._may_adapt):
            return
        measured, before = audit.noise(self.is_noisy), objective.noise(f)
        noise = max(measured, objective.precision * abs(f))
        if has_gradient and self._finds_contradiction(audit, noise, is_troubled, is_final):
            return
        if is_final and has_gradient and not is_troubled:
            return  # the slopes have confirmed it, whatever the last digits of the values
        is_like = before / tuning.OTHER_NOISE <= noise <= 2 * before
        if not noise or is_like or self.noisy_rounds >= tuning.NOISY_ROUNDS:
            return
        self.is_noisy, self.noisy_rounds = True, self.noisy_rounds + 1
        objective.allow_for(measured, max(self._scale, noise))
        self._state.verdict = None
        if self._may_adapt:
            raise OtherNoise

    def _finds_contradiction(
        self, audit: Audit, noise: float, is_troubled: bool, is_final: bool
    ) -> bool:
        """One that does not move the minimum is noted, and the run goes on."""
        here, bounds = self._state.iterate, self._evaluator.bounds
        held, has_failed = bounds.blocked(here.x, -here.g), is_troubled and is_final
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


@contextmanager
def _where_defined() -> Iterator[None]:
    """A check is given up if f raises as `math.log(-1)` does."""
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, InputError):
            raise
