"""Many small fits as one job with `by`, beside a loop of SciPy's curve_fit (Linux)."""

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.harness import as_form, fresh_service, peak_megabytes, timed

COUNT = 10_000
TIMES = np.linspace(0, 4, 20)
FIT = {"formula": "y ~ a*exp(-k*t) + c", "x0": [1, 1, 0], "by": "well"}


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def drawn_curves(count):
    rng = np.random.default_rng(0)
    curves = decay(TIMES, *rng.uniform([2, 0.5, 0], [5, 2, 1], (count, 3)).T[..., None])
    return curves + rng.normal(0, 0.02, curves.shape)


def as_one_job(curves):
    """The estimates, and the seconds of the round trip."""
    count = len(curves)
    wells, times = np.repeat(np.arange(count), len(TIMES)), np.tile(TIMES, count)
    form = as_form(FIT, {"well": wells, "t": times, "y": curves.ravel()})
    with fresh_service() as service:
        job, seconds = timed(lambda: service.client.post("/v1/fits", **form).json())
        peaks = [peak_megabytes(process) for process in service.processes()]
    groups = job["result"]["groups"]
    confirmed = f"{sum(groups['success']):,} of {count:,} confirmed"
    memory = f"{max(peaks):.0f} MB in one process, and {sum(peaks):.0f} in all {len(peaks)}"
    print(f"{confirmed} in {seconds:.2f} s, with peaks of {memory}")
    return np.array(groups["x"], float), seconds


def run():
    curves = drawn_curves(COUNT)
    estimates, ours = as_one_job(curves)
    loop, theirs = timed(lambda: [curve_fit(decay, TIMES, y, FIT["x0"])[0] for y in curves])
    agreeing = np.isclose(estimates, loop, atol=1e-4).all(axis=1).sum()
    print(
        f"{agreeing:,} agree with a loop of curve_fit, in {ours / theirs:.2f} of its {theirs:.2f} s"
    )
    _, longer = as_one_job(drawn_curves(10 * COUNT))
    print(f"ten times the groups cost {longer / ours:.1f} times the time")
