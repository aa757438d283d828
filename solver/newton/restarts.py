"""The other runs that `recovery.restart` asks for. None of them is reported."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg.matrices import max_norm
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate, LimitReached
from solver.newton.loop import Loop, State
from solver.newton.methods.projected import ProjectedNewton
from solver.newton.options import Settings
from solver.newton.records import Termination
from solver.objective import Array


class OtherRuns:
    """Each preset is run from the start at most once briefly and once in full."""

    def __init__(self, evaluator: Evaluator, settings: Settings, start: Iterate) -> None:
        self._evaluator = evaluator
        self._settings = settings
        self._start = start
        self._presets, self._brief_presets = iter(tuning.RESTARTS), iter(tuning.RESTARTS)
        self._mirrors = tuning.MIRRORS

    def in_full(self, here: Iterate, margin: float) -> Iterator[Iterate]:
        if image := self._mirror_image(here):
            end = self._end_from(image, tuning.FOR_MIRRORS, here, 0.0, tuning.RESTART_SHARE)
            if max_norm(end.x) < max_norm(here.x):  # otherwise it has only left by the other side
                yield end
        for preset in self._presets:
            yield self._end_from(self._first(), preset, here, margin, tuning.RESTART_SHARE)

    def briefly(self, here: Iterate, margin: float) -> Iterator[Iterate]:
        for preset in self._brief_presets:
            yield self._end_from(self._first(), preset, here, margin, tuning.BRIEF_SHARE)

    def _first(self) -> Iterate:
        if self._start.omitted != self._evaluator.omitted:
            self._start = self._evaluator.at(self._start.x)
        return self._start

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
        self, start: Iterate, preset: tuning.Preset, known: Iterate, margin: float, share: float
    ) -> Iterate:
        state = State(start)
        with self._evaluator.lend(share) as lent:
            method, watch = ProjectedNewton(lent, start, preset), _Watch(lent, known, margin)
            Loop(lent, method, self._settings, state, is_restart=True).run(watch)
        end = state.iterate
        # The run may have left a constant out of f, where ours has not.
        f = end.f + (end.omitted - self._evaluator.omitted)
        g = self._evaluator.working_gradient(end.true_g)
        return replace(end, f=f, g=g, omitted=self._evaluator.omitted)


class _Watch:
    """Ends a restart that leads to the known point, or lingers within `margin` of its value.

    Slowness alone ends none: many a restart crawls for hundreds of steps and then finds a minimum.
    """

    def __init__(self, evaluator: Evaluator, known: Iterate, margin: float) -> None:
        self._evaluator = evaluator
        self._known = known
        self._margin = margin
        self._least_gain = tuning.RESTART_GAIN * abs(known.f)
        self._lingering = 0
        self._reviewed: Iterate | None = None
        self._next_review = tuning.FIRST_REVIEW

    def __call__(self, state: State) -> None:
        here = state.iterate
        self._lingering += abs(self._excess(here)) < self._margin
        if self._lingering > tuning.PATIENCE or self._has_arrived(here) or self._trails(state):
            raise LimitReached(Termination.EVALUATION_LIMIT)

    def _excess(self, here: Iterate) -> float:
        return here.f - self._known.f + (here.omitted - self._known.omitted)

    def _has_arrived(self, here: Iterate) -> bool:
        """Every recovery has already failed at this point."""
        known = self._known
        is_level = abs(self._excess(here)) <= self._least_gain
        return is_level and bool((abs(here.x - known.x) <= tuning.SAME_POINT * abs(known.x)).all())

    def _trails(self, state: State) -> bool:
        """It heads for the known point from far behind, judged each time its iterations double.

        A valley to infinity is straight in the logarithms of the variables.
        """
        if state.niter < self._next_review:
            return False
        before, here = self._reviewed, state.iterate
        self._reviewed, self._next_review = here, 2 * state.niter
        if before is None or self._excess(here) < -self._least_gain:
            return False
        behind, ahead = _growth(before.x, here.x), _growth(here.x, self._known.x)
        gone, left = dnrm2(behind), dnrm2(ahead)
        is_aimed = behind @ ahead > tuning.SAME_HEADING * gone * left
        return bool(is_aimed and left > tuning.FAR_BEHIND * gone)


def _growth(old: Array, new: Array) -> Array:
    """The logarithm of each factor. It is NaN across a change of sign, which fails any test."""
    return np.where(old == new, 0.0, np.log(new / old))
