"""What a recovery is given, and what it must offer."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Optimality
from solver.newton.recovery.rays import RaySearch
from solver.newton.scales import vanishing


class Restarts(Protocol):
    """The ends of other runs, each run when asked for, and cut short if it leads to `here`."""

    def in_full(self, here: Iterate, margin: float) -> Iterator[Iterate]: ...

    def briefly(self, here: Iterate, margin: float) -> Iterator[Iterate]:
        """On so few evaluations that a run that could go on does not miss them."""


class Stage(Enum):
    SADDLE = auto()  # a fit's steps are short, and its Hessian is not positive definite
    SLOW = auto()  # the run has taken many steps
    JAMMED = auto()  # the line search cuts each step to almost nothing
    STOPPED = auto()


@dataclass
class Impasse:
    """A point at which the Newton iteration has stopped, or could go on but gains little."""

    optimality: Optimality
    stage: Stage
    jams: int  # so far in the run
    stepmx: float
    restarts: Restarts | None
    keeps_path: bool  # as `Loop` explains

    @property
    def stopped(self) -> bool:
        return self.stage is Stage.STOPPED

    @property
    def in_doubt(self) -> bool:
        """The iteration has stopped, and the derivatives do not show a strict minimum."""
        return self.stopped and not self.optimality.is_strict

    @property
    def merits_a_search(self) -> bool:
        """The run is slow or in doubt, and can afford to look round."""
        spare = self.optimality.evaluator.has_spare_evaluations
        return spare and (self.stage is Stage.SLOW or self.in_doubt)

    @cached_property
    def has_vanished(self) -> bool:
        """A level sum of squares is as good as zero, so no search can find a clearly lower one."""
        point = self.optimality
        evaluator, zero = point.evaluator, max(point.noise, vanishing(point.first_f))
        if self.keeps_path or evaluator.has_pins or abs(point.iterate.f) > zero:
            return False
        is_small = point.iterate.x.size <= tuning.MOST_MARQUARDT  # residuals bring their Jacobian
        if not (is_small and evaluator.has_gauss_newton()) or point.sloping.any():
            return False
        # f itself may be near zero only because a constant cancels the squares.
        linearized = evaluator.residuals(point.iterate.x)
        return linearized is not None and bool(linearized[0] @ linearized[0] <= zero)

    @cached_property
    def rays(self) -> RaySearch:
        return RaySearch(self.optimality, self.stepmx)


class Recovery(Protocol):
    """A module with these two functions."""

    def applies(self, impasse: Impasse) -> bool: ...

    def attempt(self, impasse: Impasse) -> Iterate | None:
        """An iterate within `stepmx` that is no higher, to rounding, and from which to go on."""
