"""What each part of the global search is worth, in process, with one switched off at a time."""

import time
from unittest.mock import patch

from benchmarks.search.curves import FAMILIES, draw_curve
from benchmarks.search.functions import FUNCTIONS
from solver import minimize
from solver.requests.environment import Context, Environment
from solver.search import tuning
from solver.tasks.drafts import Draft
from solver.tasks.kinds import FIT

DRAWS, SEEDS = range(3), range(8)
# The solve from the default start is cut short, so that its luck does not count.
SEARCH_ALONE = {"FIRST_SOLVE_WORK": 0, "FIRST_SOLVE_LEAST": 1}
OF_CURVES = {
    "nothing": {},
    "anchors": {"BLIND_SHARE": 1},
    "signals": {"SIGNAL_SHARE": 0},
    "children": {"CHILD_SHARE": 0},
}
OF_FUNCTIONS = {
    "nothing": {},
    "walks": {"WALKS": 0},
    "hops": {"MOST_HOPS": 0},
    "following kinks": {"KINK_MOVES": 0},
    "further cycles": {"MOST_CYCLES": 1},
}


def fits(curves):
    for curve in curves:
        result = Draft(FIT, curve.request, Context()).task(Environment()).solve(Environment())
        yield curve.is_solved(result.f, result.success)


def functions():
    for function in FUNCTIONS.values():
        for seed in SEEDS:
            result = minimize(function.text, lower=function.lower, upper=function.upper, seed=seed)
            yield function.is_solved(result.f)


def run():
    curves = [draw_curve(name, seed) for name in FAMILIES for seed in DRAWS]
    for parts, attempts in ((OF_CURVES, lambda: fits(curves)), (OF_FUNCTIONS, functions)):
        for name, values in parts.items():
            began = time.process_time()
            with patch.multiple(tuning, **SEARCH_ALONE | values):
                solved = list(attempts())
            seconds = time.process_time() - began
            print(f"without {name}: {sum(solved)} of {len(solved)}, {seconds:.0f} s", flush=True)
