"""What the loop asks of a method: which variables move, and along what path."""

from dataclasses import dataclass
from typing import Protocol

from solver.linalg.cholesky import Factor
from solver.newton.evaluator import Iterate
from solver.newton.line_search import Path, Trial
from solver.objective import Array, Mask


@dataclass(slots=True)
class Direction:
    """The solution of (H + E) p = -g on the free variables."""

    free: Mask
    factor: Factor
    posdef: bool  # E is zero
    gpjnrm: float
    curvatures: Array  # the diagonal of H, for all variables
    path: Path


class Method(Protocol):
    resolution: float
    """A variable near zero is found to xtol times this share of its typical size."""

    reports_degenerate_bounds: bool
    """Whether a multiplier near zero at a confirmed minimum gives ifail 5 in place of 0."""

    def direction(self, iterate: Iterate, nearly_converged: bool) -> Direction: ...

    def fallback(self, iterate: Iterate, failed: Direction) -> Direction | None:
        """Another direction from a point where `failed` found nothing lower, if there is one."""

    def update(self, iterate: Iterate, direction: Direction, taken: Trial) -> None:
        """Learn from the step that the line search took."""

    def reset(self) -> None:
        """Forget what was learnt of step lengths: the run came here by other means."""
