"""The tests that end a run: the manual's B1 to B4, and those that do not depend on scale."""

import math

from scipy.linalg.blas import dnrm2

from solver.newton.evaluations import Sample
from solver.newton.method import Plan
from solver.newton.options import EPSILON
from solver.newton.scales import largest
from solver.objective import Array

ROOT_EPSILON = math.sqrt(EPSILON)
WEAK_XTOL = 1e-3
PATIENCE = 4
RUNAWAY = 1e30


class Progress:
    """What the latest steps achieved."""

    def __init__(self, start: Sample, xtol: float) -> None:
        self._xtol = xtol
        self._x_norm = dnrm2(start.x)
        self._farthest = RUNAWAY * (1 + self._x_norm)
        self._f = start.f
        self._lowest = -(RUNAWAY**6) * (1 + abs(start.f))
        self._decrease = math.inf
        self._idle = 0
        self._shortest_idle_step = math.inf
        self._last_clear_decrease = math.inf
        self.step = math.inf
        self.converging_fast = True

    def record(self, old: Sample, new: Sample, noise: float) -> None:
        self.step = dnrm2(new.x - old.x)
        self._x_norm, self._f, self._decrease = dnrm2(new.x), new.f, old.f - new.f
        if self._decrease > noise:
            self._idle, self._shortest_idle_step = 0, math.inf
            self.converging_fast = self._decrease < 0.5 * self._last_clear_decrease
            self._last_clear_decrease = self._decrease
        elif self.step < 0.95 * self._shortest_idle_step:
            self._idle, self._shortest_idle_step = 0, self.step
        else:
            self._idle += 1

    @property
    def stalled(self) -> bool:
        """f no longer changes beyond rounding, and the steps no longer shrink."""
        return self._idle >= PATIENCE

    @property
    def unbounded(self) -> bool:
        return self._x_norm > self._farthest or self._f < self._lowest

    @property
    def weak_tests_hold(self) -> bool:
        """B1 and B2 at a loose tolerance: time to look at the multipliers."""
        return self._steps_within(max(self._xtol, WEAK_XTOL))

    def strong_tests_hold(self, gpjnrm: float) -> bool:
        """B1, B2 and B3, or B4."""
        if gpjnrm < 0.01 * ROOT_EPSILON:
            return True
        b3 = gpjnrm < (EPSILON ** (1 / 3) + self._xtol) * (1 + abs(self._f))
        return b3 and self._steps_within(self._xtol)

    def _steps_within(self, xtol: float) -> bool:
        b1 = self.step < (xtol + ROOT_EPSILON) * (1 + self._x_norm)
        return b1 and abs(self._decrease) < (xtol * xtol + EPSILON) * (1 + abs(self._f))


def next_step_within(tolerance: float, here: Sample, plan: Plan, floor: Array) -> bool:
    """True if the planned step changes no variable by more than `tolerance` of its size."""
    return largest(plan.line.direction / (abs(here.x) + floor)) <= tolerance
