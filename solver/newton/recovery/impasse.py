"""What a recovery is given, and what it must offer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Optimality
from solver.newton.recovery.rays import RaySearch


@dataclass
class Impasse:
    """A point at which the Newton iteration has stopped, or is jammed but could go on."""

    optimality: Optimality
    stopped: bool
    stepmx: float
    restarts: Iterator[Iterate]  # the ends of other runs from the start, each run when asked for

    @property
    def in_doubt(self) -> bool:
        """The iteration has stopped, and the derivatives do not show a strict minimum."""
        return self.stopped and not self.optimality.is_strict

    @cached_property
    def rays(self) -> RaySearch:
        return RaySearch(self.optimality, self.stepmx)


class Recovery(Protocol):
    """A module with these two functions."""

    def applies(self, impasse: Impasse) -> bool: ...

    def attempt(self, impasse: Impasse) -> Iterate | None:
        """An iterate within `stepmx` that is no higher, to rounding, and from which to go on."""
