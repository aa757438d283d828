"""The tests that end a run: the manual's B1 to B4, and those that do not depend on scale."""

import math

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import EPSILON
from solver.linalg.matrices import max_norm
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.scales import vanishing
from solver.objective import Array

B1_FLOOR = math.sqrt(EPSILON)
B3_FLOOR: float = EPSILON ** (1 / 3)
NEGLIGIBLE_GRADIENT = 0.01 * math.sqrt(EPSILON)  # B4


def b3_holds(gpjnrm: float, f: float, xtol: float) -> bool:
    return gpjnrm < (B3_FLOOR + xtol) * (1 + abs(f))


class Progress:
    """What the latest steps achieved."""

    def __init__(self, start: Iterate, typical: Array, xtol: float, keeps_path: bool) -> None:
        self.keeps_path = keeps_path  # as `Loop` explains
        self.start = start
        self._typical = typical
        self._xtol = xtol
        self._x_norm = dnrm2(start.x)
        self._first_size, self._first_f_size = 1 + self._x_norm, 1 + abs(start.f)
        self._f = start.f
        self._vanishing_f = vanishing(start.f)
        self.decrease = self._last_clear_decrease = self._shortest_idle_step = math.inf
        self._idle = 0
        self._next_decade = 10 * self._first_size
        self._decades: list[tuple[float, float]] = []  # log ‖x‖ and f, at each tenfold growth of x
        self.step = math.inf
        self.converging_fast = True

    def record(self, old: Iterate, new: Iterate, noise: float, curvatures: Array) -> None:
        self.step = dnrm2(new.x - old.x)
        self._x_norm, self._f, self.decrease = dnrm2(new.x), new.f, old.f - new.f
        if self._x_norm > self._next_decade:
            self._next_decade = 10 * self._x_norm
            self._decades.append((math.log(self._x_norm), new.f))
        vanished = abs(new.f) < self._vanishing_f
        if self.decrease > noise and not vanished:
            self.reset()
            self.converging_fast = self.decrease < self._last_clear_decrease / 2
            self._last_clear_decrease = self.decrease
        elif vanished and not self.keeps_path and self._is_within_xtol(new.x - old.x):
            self._idle += 1  # a flat minimum at zero could be approached for ever
        elif self.step < tuning.SHRINKING * self._shortest_idle_step and not self.stalled:
            self._idle, self._shortest_idle_step = 0, self.step
        elif vanished or not self._slopes_show_decrease(old, new, curvatures):
            self._idle += 1

    def _is_within_xtol(self, move: Array) -> bool:
        return max_norm(move / self._typical) < self._xtol

    def _slopes_show_decrease(self, old: Iterate, new: Iterate, curvatures: Array) -> bool:
        """A large constant in f can hide a decrease that is far beyond the slopes' rounding."""
        move, sizes = new.x - old.x, np.maximum(abs(new.x), self._typical)
        if self.keeps_path:
            noise = tuning.FIT_SLOPE_NOISE * ddot(abs(curvatures) * new.x, new.x)
        else:
            noise = tuning.SLOPE_NOISE * ddot(abs(curvatures) * sizes, abs(move))
        return bool(-ddot(old.g + new.g, move) > noise)

    def reset(self) -> None:
        self._idle, self._shortest_idle_step = 0, math.inf

    @property
    def stalled(self) -> bool:
        """f no longer changes beyond rounding, and the steps no longer shrink."""
        return self._idle >= tuning.PATIENCE

    @property
    def unbounded(self) -> bool:
        return self._x_norm > tuning.UNBOUNDED_X * self._first_size or self._f < tuning.UNBOUNDED_F

    @property
    def is_far_out(self) -> bool:
        return bool(self._x_norm > tuning.DRIFT * self._first_size)

    @property
    def ran_away(self) -> bool:
        """x has grown and f has fallen by so much that only rounding can have stopped them."""
        far = self._x_norm > tuning.RUNAWAY * self._first_size
        return far and self._f < -tuning.RUNAWAY * self._first_f_size

    @property
    def drifting(self) -> bool:
        """x has grown by decade after decade, for ever smaller gains."""
        if len(self._decades) < 4 or self._x_norm < self._next_decade / 100:
            return False
        return _gains_shrink(self._decades[-4:])

    @property
    def weak_tests_hold(self) -> bool:
        """B1 and B2 at a loose tolerance: time to look at the multipliers."""
        return self._steps_within(max(self._xtol, tuning.WEAK_XTOL))

    def strong_tests_hold(self, gpjnrm: float) -> bool:
        """B1, B2 and B3, or B4."""
        if gpjnrm < NEGLIGIBLE_GRADIENT:
            return True
        return b3_holds(gpjnrm, self._f, self._xtol) and self._steps_within(self._xtol)

    def _steps_within(self, xtol: float) -> bool:
        b1 = self.step < (xtol + B1_FLOOR) * (1 + self._x_norm)
        return b1 and abs(self.decrease) < (xtol * xtol + EPSILON) * (1 + abs(self._f))


class SecantProgress(Progress):
    """Of a run that seeks a valley late, and may then cross most of its decades in one jump."""

    @property
    def drifting(self) -> bool:
        if not 2 <= len(self._decades) < 4 or self._x_norm < tuning.DRIFT * self._first_size:
            return super().drifting
        return _gains_shrink([(math.log(self._first_size), self.start.f), *self._decades])


def _gains_shrink(decades: list[tuple[float, float]]) -> bool:
    steps = np.diff(decades, axis=0)
    return bool((np.diff(steps[:, 1] / steps[:, 0]) > 0).all())
