"""The other runs that `recovery.restart` asks for. None of them is reported."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.linalg.matrices import max_norm
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate, LimitReached
from solver.newton.loop import Loop, State
from solver.newton.methods.projected import ProjectedNewton
from solver.newton.options import Settings
from solver.newton.records import Termination


class OtherRuns:
    """Each preset is run from the start only once, however often this is called."""

    def __init__(self, evaluator: Evaluator, settings: Settings, start: Iterate) -> None:
        self._evaluator = evaluator
        self._settings = settings
        self._start = start
        self._presets = iter(tuning.RESTARTS)
        self._mirrors = tuning.MIRRORS

    def __call__(self, here: Iterate, margin: float) -> Iterator[Iterate]:
        if self._start.omitted != here.omitted:
            self._start = self._evaluator.at(self._start.x)
        if image := self._mirror_image(here):
            end = self._end_from(image, tuning.FOR_MIRRORS, here.f, margin=0.0)
            if max_norm(end.x) < max_norm(here.x):  # otherwise it has only left by the other side
                yield end
        for preset in self._presets:
            yield self._end_from(self._start, preset, here.f, margin)

    def _mirror_image(self, here: Iterate) -> Iterate | None:
        """A valley that leaves for +∞ often comes back from -∞, and goes on falling.

        Where there are data, the variables keep their signs, which have a meaning.
        """
        evaluator, start = self._evaluator, abs(self._start.x)
        grown = abs(here.x) > tuning.MIRRORED_GROWTH * np.where(start > 0, start, 1)
        if evaluator.objective.fits_data or not (self._mirrors and grown.any()):
            return None
        self._mirrors -= 1
        x = np.where(grown, -tuning.MIRROR_SCALE * here.x, here.x)
        image = evaluator.at(evaluator.bounds.clip(x))
        return image if image.finite else None

    def _end_from(
        self, start: Iterate, preset: tuning.Preset, known_f: float, margin: float
    ) -> Iterate:
        """The run is cut short if it lingers within `margin` of the value that is known."""
        state, lingering = State(start), 0

        def watch(state: State) -> None:
            nonlocal lingering
            lingering += abs(state.iterate.f - known_f) < margin
            if lingering > tuning.PATIENCE:
                raise LimitReached(Termination.EVALUATION_LIMIT)

        with self._evaluator.lend(tuning.RESTART_SHARE) as lent:
            method = ProjectedNewton(lent, start, preset)
            Loop(lent, method, self._settings, state, is_restart=True).run(watch)
        end = state.iterate
        # The run may have left a constant out of f, where ours has not.
        f = end.f + (end.omitted - self._evaluator.omitted)
        g = self._evaluator.working_gradient(end.true_g)
        return replace(end, f=f, g=g, omitted=self._evaluator.omitted)
