"""The tests that end a run: the manual's B1 to B4, and those that do not depend on scale."""

import math

from scipy.linalg.blas import ddot, dnrm2

from solver.linalg import EPSILON
from solver.newton.evaluations import Sample
from solver.objective import Array

ROOT_EPSILON = math.sqrt(EPSILON)
NEGLIGIBLE_GRADIENT = 0.01 * ROOT_EPSILON
WEAK_XTOL = 1e-3
PATIENCE = 4
FARTHEST = 1e60  # times the size of the start
VANISHING = 1e-24  # of the first f: below it, only shrinking steps count as progress
RUNAWAY = 1e5
LOWEST = -1e300


class Progress:
    """What the latest steps achieved."""

    def __init__(self, start: Sample, xtol: float) -> None:
        self._xtol = xtol
        self._x_norm = dnrm2(start.x)
        self._first_size, self._first_f_size = 1 + self._x_norm, 1 + abs(start.f)
        self._f = start.f
        self._vanishing_f = VANISHING * min(abs(start.f), 1.0)
        self._decrease = self._last_clear_decrease = self._shortest_idle_step = math.inf
        self._idle = 0
        self._next_milestone = 10 * (1 + self._x_norm)
        self._f_at_milestones: list[float] = []
        self.step = math.inf
        self.converging_fast = True

    def record(self, old: Sample, new: Sample, noise: float, curvatures: Array) -> None:
        move = new.x - old.x
        self.step = dnrm2(move)
        self._x_norm, self._f, self._decrease = dnrm2(new.x), new.f, old.f - new.f
        if self._x_norm > self._next_milestone:
            self._next_milestone = 10 * self._x_norm
            self._f_at_milestones.append(new.f)
        vanished = abs(new.f) < self._vanishing_f
        if self._decrease > noise and not vanished:
            self._idle, self._shortest_idle_step = 0, math.inf
            self.converging_fast = self._decrease < 0.5 * self._last_clear_decrease
            self._last_clear_decrease = self._decrease
        elif self.step < 0.95 * self._shortest_idle_step and not self.stalled:
            self._idle, self._shortest_idle_step = 0, self.step
        # A large constant in f can hide a decrease that the slopes show clearly.
        elif vanished or -ddot(old.g + new.g, move) <= 1e-10 * ddot(abs(curvatures) * new.x, new.x):
            self._idle += 1

    def restart(self) -> None:
        """Give a run whose problem has changed its patience back."""
        self._idle, self._shortest_idle_step = 0, math.inf

    @property
    def stalled(self) -> bool:
        """f no longer changes beyond rounding, and the steps no longer shrink."""
        return self._idle >= PATIENCE

    @property
    def unbounded(self) -> bool:
        return self._x_norm > FARTHEST * self._first_size or self._f < LOWEST

    @property
    def ran_away(self) -> bool:
        """x has grown and f has fallen by so much that only rounding can have stopped them."""
        far = self._x_norm > RUNAWAY * self._first_size
        return far and self._f < -RUNAWAY * self._first_f_size

    @property
    def drifting(self) -> bool:
        """x has grown past all trace of its start, or tenfold many times for ever less gain."""
        if self._x_norm * EPSILON > self._first_size:
            return True
        if len(self._f_at_milestones) < 4 or self._x_norm < self._next_milestone / 100:
            return False
        a, b, c, d = self._f_at_milestones[-4:]
        return a - b > 2 * (b - c) >= 4 * (c - d)

    @property
    def weak_tests_hold(self) -> bool:
        """B1 and B2 at a loose tolerance: time to look at the multipliers."""
        return self._steps_within(max(self._xtol, WEAK_XTOL))

    def strong_tests_hold(self, gpjnrm: float) -> bool:
        """B1, B2 and B3, or B4."""
        if gpjnrm < NEGLIGIBLE_GRADIENT:
            return True
        return self.slope_is_small(gpjnrm) and self._steps_within(self._xtol)

    def slope_is_small(self, gpjnrm: float) -> bool:
        """B3."""
        return bool(gpjnrm < (EPSILON ** (1 / 3) + self._xtol) * (1 + abs(self._f)))

    def _steps_within(self, xtol: float) -> bool:
        b1 = self.step < (xtol + ROOT_EPSILON) * (1 + self._x_norm)
        return b1 and abs(self._decrease) < (xtol * xtol + EPSILON) * (1 + abs(self._f))
