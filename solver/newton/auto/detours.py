"""Second opinions, for a run that would otherwise end at a point that cannot be confirmed.

Such a run has often followed a valley that leads off to infinity. Other recipes take other paths
from the same start. They are not reported as they go: the run jumps to the end of one, as a single
iteration, only if it is lower. So f still never rises.
"""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.newton.auto.projected import ProjectedMethod
from solver.newton.auto.recipes import SECOND_OPINIONS, Recipe
from solver.newton.evaluations import Evaluator, LimitReached, Sample
from solver.newton.loop import Loop, State
from solver.newton.options import Settings
from solver.newton.records import Termination

CLEARLY_LOWER = 1e-6  # of f


class Detours:
    def __init__(self, evaluator: Evaluator, settings: Settings, start: Sample) -> None:
        self._evaluator = evaluator
        self._settings = settings
        self._start = start
        self._untried = iter(SECOND_OPINIONS)

    def find_lower(self, here: Sample) -> Sample | None:
        if here is self._start:
            return None
        for recipe in self._untried:
            end = self._end_of(recipe)
            within_reach = dnrm2(end.x - here.x) <= self._settings.stepmx
            if within_reach and end.f < here.f - CLEARLY_LOWER * abs(here.f):
                return end
        return None

    def _end_of(self, recipe: Recipe) -> Sample:
        """Follow a recipe, on no more than a third of the evaluations that are left."""
        evaluator, state = self._evaluator, State(self._start)
        maxcal = evaluator.maxcal
        evaluator.maxcal = evaluator.nf + (maxcal - evaluator.nf) // 3
        try:
            method = ProjectedMethod(evaluator, self._start, recipe)
            Loop(evaluator, method, self._settings, state).run(lambda _: None)
        except LimitReached as limit:
            if limit.termination is not Termination.EVALUATION_LIMIT:
                raise
        finally:
            evaluator.maxcal = maxcal
            evaluator.pin(np.zeros_like(evaluator.pinned), state.here)
        return state.here
