"""The runs made of a problem: as given, from far starts, rescaled, and in tight boxes."""

import random
from dataclasses import dataclass

import numpy as np

from benchmarks import peers
from benchmarks.robustness.formula import NAME, statements, symbolic
from benchmarks.robustness.grading import Grader
from benchmarks.robustness.problems import Problem, bounds

KINDS = ("standard", "far start", "scaled x", "scaled f", "tight box", "trap")


@dataclass(frozen=True)
class Run:
    name: str
    kind: str
    body: dict  # what the solvers get
    problem: Problem
    units: np.ndarray | float = 1.0  # the body's variables times these are the problem's

    @property
    def best(self):
        """A tight box cuts off the minimum, and the lowest value within it is not known."""
        return None if self.kind == "tight box" else self.problem.best


def runs_of(problem):
    if problem.trap:
        return [Run(problem.name, "trap", problem.body, problem)]
    lower, upper = bounds(problem.body)
    start = np.clip(problem.body["x0"], lower, upper)
    runs = [Run(problem.name, "standard", problem.body, problem)]

    def add(label, kind, changes, units=1.0):
        runs.append(Run(f"{problem.name}/{label}", kind, problem.body | changes, problem, units))

    def chance(label):
        return random.Random(f"{problem.name}/{label}")

    grader, nearer = Grader(problem.body), start
    for factor in (10, 100):
        # Moré, Garbow and Hillstrom's rule, in which a start at the origin counts as all ones.
        far = np.clip(factor * (start if start.any() else start + 1), lower, upper)
        if (far != nearer).any() and np.isfinite(grader.value(far)):
            add(f"far{factor}", "far start", {"x0": far.tolist()})
        nearer = far
    for decades in (3, 6):
        label = f"units{decades}"
        draw = chance(label)
        units = np.array([float(f"{10 ** draw.uniform(-decades, decades):.3g}") for _ in start])
        add(label, "scaled x", _in_units(problem.body, units), units)
    *definitions, value = statements(problem.body["objective"])
    for label, factor in (("small", 1e-8), ("large", 1e8)):
        add(label, "scaled f", {"objective": "\n".join([*definitions, f"{factor}*({value})"])})
    solution = peers.ipopt(*symbolic(problem.body), start, lower, upper).x
    for label, share in (("box1", 0.3), ("box2", 0.8)):
        add(label, "tight box", _box(start, solution, lower, upper, share, chance(label)))
    return runs


def _in_units(body, units):
    """The same problem in variables that are the old ones over `units`."""
    if "variables" in body:
        factors = dict(zip(body["variables"], units.tolist(), strict=True))
    else:
        factors = {"x": units.tolist()}
    definitions = [f"`{name} as given` = `{name}`*{factor}" for name, factor in factors.items()]

    def renamed(match):
        name = match[0].strip("`")
        return f"`{name} as given`" if name in factors else match[0]

    lines = [NAME.sub(renamed, line) for line in statements(body["objective"])]
    lower, upper = bounds(body)
    return {
        "objective": "\n".join(definitions + lines),
        "x0": (body["x0"] / units).tolist(),
        "lower": peers.as_json(lower / units),
        "upper": peers.as_json(upper / units),
    }


def _box(start, solution, lower, upper, share, draw):
    """A box round the start, which stops a `share` of the variables short of the solution."""
    # Rounded, so that the last digits of the peer's answer do not change the runs.
    way = np.array([float(f"{distance:.3g}") for distance in solution - start])
    moving = np.flatnonzero(abs(way) > 1e-6 * abs(way).max()).tolist()
    stopped = draw.sample(moving, int(np.ceil(share * len(moving))))
    low, high = np.empty((2, start.size))
    for k, origin in enumerate(start):
        span = way[k] if k in moving else max(abs(origin), 1)
        ahead = draw.uniform(0.3, 0.9) if k in stopped else draw.uniform(1.1, 2)
        behind = draw.choice([0, draw.uniform(0.1, 1)])
        low[k], high[k] = sorted([origin - behind * span, origin + ahead * span])
    return {
        "x0": start.tolist(),
        "lower": np.maximum(low, lower).tolist(),
        "upper": np.minimum(high, upper).tolist(),
    }
