"""Ten thousand small fits as one job with `by`, beside a loop of SciPy's curve_fit."""

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.harness import fresh_service, timed

COUNT = 10_000
TIMES = np.linspace(0, 4, 20)
FIT = {"formula": "y ~ a*exp(-k*t) + c", "x0": [1, 1, 0], "by": "well"}


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def run():
    rng = np.random.default_rng(0)
    curves = decay(TIMES, *rng.uniform([2, 0.5, 0], [5, 2, 1], (COUNT, 3)).T[..., None])
    curves += rng.normal(0, 0.02, curves.shape)
    wells, times = np.repeat(np.arange(COUNT), len(TIMES)), np.tile(TIMES, COUNT)
    data = {"well": wells.tolist(), "t": times.tolist(), "y": curves.ravel().tolist()}
    with fresh_service() as service:
        reply, ours = timed(lambda: service.client.post("/v1/fits", json=FIT | {"data": data}))
    loop, theirs = timed(lambda: [curve_fit(decay, TIMES, y, FIT["x0"])[0] for y in curves])
    groups = reply.json()["result"]["groups"]
    agreeing = np.isclose(np.array(groups["x"], float), loop, atol=1e-4).all(axis=1).sum()
    print(f"{sum(groups['success'])} of {COUNT} confirmed, and {agreeing} agree with curve_fit")
    print(f"one job {ours:.2f} s, a loop of curve_fit {theirs:.2f} s: {ours / theirs:.2f}")
