"""Many small fits as one job with `by`, beside a loop of SciPy's curve_fit (Linux)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.harness import as_form, fresh_service, peak_megabytes, timed

COUNT, LOOPED = 10_000, 500
ROUNDS = 3  # of each size, in turn: one short run is too noisy to divide by
FIT = {"formula": "y ~ a*exp(-k*t) + c", "x0": [0.5, 1, 0.1], "by": "well"}
NOISE, TRIALS = 0.01, 200


class Case(NamedTuple):
    fields: dict
    in_scipy: dict | None = None  # the same fit's arguments, if curve_fit has it
    offset: float = 0.1
    rows: tuple[int, int] = (30, 30)


CASES = {
    "plain": Case({}, {}),
    "half on a bound": Case({"lower": {"c": 0}}, {"bounds": ([-np.inf, -np.inf, 0], np.inf)}, 0),
    "10 to 400 rows": Case({}, {}, rows=(10, 400)),
    "no start": Case({"x0": None}, {}),
    "soft_l1": Case(
        {"loss": "soft_l1", "sigma": NOISE}, {"method": "trf", "loss": "soft_l1", "f_scale": NOISE}
    ),
    "poisson": Case({"loss": "poisson", "formula": f"y ~ {TRIALS}*(a*exp(-k*t) + c)"}),
    "binomial": Case({"loss": "binomial", "trials": TRIALS}),
}


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def drawn_columns(case, count):
    """The groups' rows are interleaved."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(*case.rows, count, endpoint=True)
    well = np.repeat(np.arange(count, dtype=np.int32), sizes)
    t = 4 * (np.arange(len(well)) - (sizes.cumsum() - sizes)[well]) / sizes[well]
    mean = decay(t, *rng.uniform([0.4, 0.7], [0.8, 2], (count, 2))[well].T, case.offset)
    match case.fields.get("loss"):
        case "poisson":
            y = rng.poisson(TRIALS * mean)
        case "binomial":
            y = rng.binomial(TRIALS, mean) / TRIALS
        case _:
            y = rng.normal(mean, NOISE)
    order = np.argsort(t, kind="stable")
    return {"well": well[order], "t": t[order], "y": y[order]}


def as_one_job(service, case, columns):
    """The table of groups, and the seconds from sending the request to the reply's last byte."""
    reply, seconds = timed(service.client.post, "/v1/fits", **as_form(FIT | case.fields, columns))
    return reply.raise_for_status().json()["result"]["groups"], seconds


def compare(service, name, case):
    """Where curve_fit lacks the loss, its loop is of plain squares."""
    columns = drawn_columns(case, COUNT)
    groups, seconds = as_one_job(service, case, columns)
    y = columns["y"] / (TRIALS if case.fields.get("loss") == "poisson" else 1)
    rows = [np.flatnonzero(columns["well"] == key) for key in groups["keys"][:LOOPED]]
    curves, given = [(columns["t"][own], y[own]) for own in rows], case.in_scipy or {}
    loop, theirs = timed(lambda: [curve_fit(decay, *c, FIT["x0"], **given)[0] for c in curves])
    ours, theirs = 1e6 * seconds / COUNT, 1e6 * theirs / LOOPED
    line = f"{name}: {sum(groups['success']):,} confirmed, {ours:.0f} µs each, which is "
    line += f"{ours / theirs:.2f} of curve_fit's {theirs:.0f} µs"
    if case.in_scipy is not None:
        agreeing = np.isclose(groups["x"][:LOOPED], loop, atol=1e-3).all(axis=1).sum()
        line += f"; {agreeing} of its {LOOPED} agree"
    print(line)


def scale(count):
    case = CASES["half on a bound"]
    columns = drawn_columns(case, count)
    with fresh_service() as service:
        groups, seconds = as_one_job(service, case, columns)
        peaks = [round(peak_megabytes(process)) for process in service.processes()]
    confirmed = f"{sum(groups['success']):,} of {count:,} confirmed in {seconds:.2f} s"
    print(f"{confirmed}; the processes' peaks of {peaks} MB add up to {sum(peaks)}")
    return seconds


def run():
    with fresh_service() as service:
        as_one_job(service, CASES["plain"], drawn_columns(CASES["plain"], 100))  # to warm it up
        for name, case in CASES.items():
            compare(service, name, case)
    fewer, more = np.median([(scale(COUNT), scale(10 * COUNT)) for _ in range(ROUNDS)], axis=0)
    print(f"ten times the groups cost {more / fewer:.1f} times the time, by the medians")
