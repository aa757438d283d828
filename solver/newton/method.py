"""What the loop asks of a method: which variables move, and along what line."""

from dataclasses import dataclass
from typing import Protocol

from solver.linalg.cholesky import Factor
from solver.newton.evaluations import Sample
from solver.newton.line_search import Line, Trial
from solver.objective import Array, Mask


@dataclass(slots=True)
class Plan:
    """The solution of (H + E) p = -g on the free variables."""

    free: Mask
    factor: Factor
    posdef: bool  # E is zero
    gpjnrm: float
    curvatures: Array  # the diagonal of H, for all variables
    line: Line


class Method(Protocol):
    resolution: float
    """A variable near zero is found to xtol times this share of its typical size."""

    reports_degenerate_bounds: bool
    """Whether a multiplier near zero at a confirmed minimum gives ifail 5 in place of 0."""

    def plan(self, here: Sample, nearly_converged: bool) -> Plan: ...

    def plan_again(self, here: Sample, failed: Plan) -> Plan | None:
        """Another plan for a point where `failed` found nothing lower, if there is one."""

    def learn(self, here: Sample, plan: Plan, taken: Trial) -> None:
        """Take note of the step that a plan led to."""

    def restart(self) -> None:
        """Forget what was learnt of step lengths: the run came here by other means."""
