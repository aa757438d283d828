"""One solver on one run, graded."""

import functools
import json
import math
from dataclasses import dataclass

import numpy as np

import solver
from benchmarks import peers
from benchmarks.robustness.formula import as_function, symbolic
from benchmarks.robustness.grading import Grade, Grader
from benchmarks.robustness.problems import NO_MINIMUM, bounds

PEER = "ipopt"


@dataclass(frozen=True)
class Outcome:
    name: str
    kind: str
    grade: Grade
    success: bool  # as the solver reported it
    evaluations: int
    f: float  # by the grader, in the original units
    termination: str

    @property
    def solved(self):
        return self.grade != Grade.FAILED

    @property
    def false_success(self):
        return self.success and not self.solved


def attempt(run, method="auto", given="formula", **options):
    """Solve by one of our methods, with any further options of `minimize`, or by "ipopt".

    We are `given` the "formula", or a function that returns the "value" or also the "gradient".
    """
    try:
        answer = _by_peer(run.body) if method == PEER else _by_us(run.body, method, given, options)
    except Exception as error:  # One crash should not hide the other thousand runs.
        return Outcome(run.name, run.kind, Grade.FAILED, False, 0, math.nan, f"raised {error!r}")
    grader = _grader(json.dumps(run.problem.body))
    x = answer.x * run.units
    if run.best == NO_MINIMUM:
        grade = Grade.FAILED if answer.success else Grade.BEST
    else:
        grade = grader.grade(x, *(side * run.units for side in bounds(run.body)), run.best)
    if run.problem.trap and grade == Grade.LOCAL:
        grade = Grade.FAILED
    f = grader.value(x)
    return Outcome(run.name, run.kind, grade, answer.success, answer.nf, f, str(answer.termination))


def _by_us(body, method, given, options):
    if given != "formula":
        pair, (lower, upper) = as_function(body), bounds(body)
        body = {
            "objective": pair,
            "gradient": True,
            "x0": body["x0"],
            "lower": lower,
            "upper": upper,
        }
        if given == "value":
            body |= {"objective": lambda x: pair(x)[0], "gradient": None}
    return solver.minimize(**body, method=method, **options)


def _by_peer(body):
    lower, upper = bounds(body)
    return peers.ipopt(*symbolic(body), np.clip(body["x0"], lower, upper), lower, upper)


@functools.lru_cache(maxsize=512)
def _grader(body):
    return Grader(json.loads(body))
