"""The global search over HTTP: curves with no start, and functions with many valleys."""

from collections import Counter

import numpy as np
from scipy import optimize

from benchmarks.harness import fresh_service, timed
from benchmarks.search.curves import FAMILIES, draw_curve
from benchmarks.search.functions import FUNCTIONS
from solver.expressions import check
from solver.expressions.compiled import build_objective

DRAWS, SEEDS = 4, 3


def curves(client):
    missed, seconds = Counter(), []
    for curve in (draw_curve(name, seed) for name in FAMILIES for seed in range(DRAWS)):
        reply, taken = timed(client.post, "/v1/fits", json=curve.request)
        result = reply.json()["result"]
        missed[curve.name] += not curve.is_solved(result["f"], result["success"])
        seconds.append(taken)
    median, slow = np.quantile(seconds, [0.5, 0.9])
    print(f"curves: the best fit on {len(seconds) - missed.total()} of {len(seconds)}", *+missed)
    print(f"  median {median:.2f} s, nine in ten within {slow:.2f} s, longest {max(seconds):.1f} s")


def functions(client):
    missed, annealed, seconds = Counter(), 0, []
    for name, function in FUNCTIONS.items():
        problem = {"objective": function.text, "lower": function.lower, "upper": function.upper}
        objective = build_objective(check(function.text, len(function.lower), None, {}))
        for seed in range(SEEDS):
            reply, taken = timed(
                client.post, "/v1/solve", json=problem | {"options": {"seed": seed}}
            )
            missed[name] += not function.is_solved(reply.json()["result"]["f"])
            seconds.append(taken)
        peer = optimize.dual_annealing(
            lambda x, f=objective: np.nan_to_num(f.value_and_gradient(x)[0], nan=1e300),
            np.column_stack([function.lower, function.upper]),
            rng=0,
        )
        annealed += function.is_solved(peer.fun)
    print(f"functions: the lowest on {len(seconds) - missed.total()} of {len(seconds)}", *+missed)
    print(f"  median {np.median(seconds):.2f} s; dual_annealing {annealed} of {len(FUNCTIONS)}")


def run():
    with fresh_service() as service:
        curves(service.client)
        functions(service.client)
