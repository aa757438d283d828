"""Calls of a Python function with no Hessian, beside SciPy's, and the verdicts on the traps."""

import math
import statistics
from contextlib import suppress

import numpy as np
import scipy.optimize

import solver
from benchmarks.residuals import as_residuals
from benchmarks.robustness import list_runs
from benchmarks.robustness.attempts import attempt
from benchmarks.robustness.formula import as_function
from benchmarks.robustness.problems import bounds

FORMS = ("gradient", "value", "residuals")
SMOOTH = ("mgh", "hs", "active-set", "andrei", "small", "fits")
TRAPS = ("traps", "degenerate", "verdicts")
VARIANTS = ("", "far10", "units3", "box1")
MOST_VARIABLES = 30
NEAR = 1e-7  # of the way from the best value to the first
GRADIENTS = 1000  # the budget
TIGHT = {"ftol": 1e-16, "gtol": 1e-10, "maxfun": 10**6, "maxiter": 10**6}
TIGHT_SQUARES = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "max_nfev": 10**5}


class Ended(Exception):
    """The value is near its best, or the budget is spent."""


class Race:
    """One run, with the value that counts as near its best."""

    def __init__(self, run):
        self.name, self.kind = run.name, run.kind
        self.lower, self.upper = bounds(run.body)
        self.x0 = np.clip(run.body["x0"], self.lower, self.upper)
        self.pair, self.residuals = as_function(run.body), as_residuals(run.body)
        best = solver.minimize(**run.body).f if run.best is None else run.best
        self.target = best + NEAR * (self.pair(self.x0)[0] - best) + 1e-12

    def calls(self, minimize, form):
        """Until the target is met, or infinity if it never is."""
        budget, values = GRADIENTS * (1 if form == "gradient" else self.x0.size + 1), []

        def function(x):
            f, g = self.pair(x)
            values.append(f)
            if f <= self.target or len(values) >= budget:
                raise Ended
            if form == "residuals":
                return self.residuals(x)
            return (f, g) if form == "gradient" else f

        with suppress(Ended), np.errstate(all="ignore"):
            minimize(self, function, form)
        return len(values) if values[-1] <= self.target else math.inf


def ours(race, function, form, **more):
    given = {"gradient": form == "gradient" or None, "residuals": form == "residuals"}
    return solver.minimize(function, race.x0, lower=race.lower, upper=race.upper, **given, **more)


def peer(race, function, form):
    """L-BFGS-B, or for residuals least_squares."""
    if form == "residuals":
        box = race.lower, np.maximum(race.upper, np.nextafter(race.lower, np.inf))
        with suppress(ValueError):  # for residuals that are not finite
            scipy.optimize.least_squares(
                function, race.x0, bounds=box, x_scale="jac", **TIGHT_SQUARES
            )
        return
    box = scipy.optimize.Bounds(race.lower, race.upper)
    scipy.optimize.minimize(
        function, race.x0, jac=form == "gradient", method="L-BFGS-B", bounds=box, options=TIGHT
    )


def small_runs(groups):
    return [run for run in list_runs(only=groups) if len(run.body["x0"]) <= MOST_VARIABLES]


def races():
    chosen = (run for run in small_runs(SMOOTH) if run.name.partition("/")[2] in VARIANTS)
    return [Race(run) for run in chosen]


def summary(counts):
    """Of pairs of counts, ours and the peer's."""
    reached = np.isfinite(counts).sum(axis=0)
    ratio = statistics.geometric_mean(a / b for a, b in counts if a + b < math.inf)
    return f"{len(counts):5} {reached[0]:8} {reached[1]:9} {ratio:6.2f}"


def run():
    every = races()
    print(f"{'given':9} {'':10}  runs  reached     SciPy  calls over its")
    for form in FORMS:
        suited = [race for race in every if race.residuals or form != "residuals"]
        counts = {race: (race.calls(ours, form), race.calls(peer, form)) for race in suited}
        for kind in (*dict.fromkeys(race.kind for race in suited), "all"):
            chosen = [pair for race, pair in counts.items() if kind in (race.kind, "all")]
            print(f"{form:9} {kind:10} {summary(chosen)}", flush=True)
    traps = [run for run in small_runs(TRAPS) if run.kind in ("trap", "standard")]
    print(f"{'given':9} {'':10}  runs   solved   success  false")
    for form in ("gradient", "value"):
        outcomes = [attempt(run, given=form) for run in traps]
        solved, success, false = (
            sum(getattr(outcome, count) for outcome in outcomes)
            for count in ("solved", "success", "false_success")
        )
        print(f"{form:9} {'traps':10} {len(traps):5} {solved:8} {success:9} {false:6}", flush=True)
