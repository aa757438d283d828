"""What a search may spend: one count of evaluations and one clock, for all of its parts."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from solver.newton.evaluator import LimitReached
from solver.newton.records import Termination
from solver.search import tuning

# By the option that sets each.
LIMITS = {Termination.EVALUATION_LIMIT: "maxcal", Termination.TIME_LIMIT: "time_limit"}


@dataclass(slots=True)
class Budget:
    """A limit is infinite unless the request gave it."""

    maxcal: float
    time_limit: float
    started: float
    cancelled: Callable[[], bool] | None
    nf: int = 0
    cut_short_by: Termination | None = None
    stop_flag: int | None = None  # of a callback's Stop
    _maxcal_to_explore: float = 0.0
    _deadline_to_explore: float = 0.0

    def begin_exploring(self) -> None:
        """A share of what is left is kept for the local solves that finish the search."""
        now, usable = time.monotonic(), 1 - tuning.RESERVE
        self._maxcal_to_explore = self.nf + usable * (self.maxcal - self.nf)
        self._deadline_to_explore = now + usable * (self.started + self.time_limit - now)

    def explore_to_the_end(self) -> None:
        """For a run that has nothing to finish with."""
        self._maxcal_to_explore = self.maxcal
        self._deadline_to_explore = self.started + self.time_limit

    def affordable(self, wanted: int, share: float) -> int:
        """As many evaluations as are wanted, up to this share of those left for exploring."""
        return max(1, math.floor(min(wanted, share * (self._maxcal_to_explore - self.nf))))

    def spend(self, evaluations: int) -> None:
        """Raise LimitReached in place of evaluations that exploring may no longer make."""
        if self.cancelled is not None and self.cancelled():
            raise LimitReached(Termination.CANCELLED)
        if time.monotonic() >= self._deadline_to_explore:
            raise LimitReached(Termination.TIME_LIMIT)
        if self.nf + evaluations > self._maxcal_to_explore:
            raise LimitReached(Termination.EVALUATION_LIMIT)
        self.nf += evaluations
