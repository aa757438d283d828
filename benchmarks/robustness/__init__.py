"""Hard starts, bad scaling, tight boxes and traps: graded without the solver, beside Ipopt.

`list_runs` gives the runs, and `attempt` solves and grades one.
"""

from benchmarks.robustness.attempts import Outcome, attempt
from benchmarks.robustness.command import add_arguments, list_runs, run
from benchmarks.robustness.grading import Grade
from benchmarks.robustness.variants import KINDS, Run

__all__ = ["KINDS", "Grade", "Outcome", "Run", "add_arguments", "attempt", "list_runs", "run"]
