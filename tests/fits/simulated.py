"""Drawn data, for how often a fit is called poor. As a script, it prints the rates in full."""

import numpy as np

from solver.requests.environment import Environment
from solver.tasks.drafts import Draft
from solver.tasks.kinds import FIT, PROBLEM

ENVIRONMENT = Environment()
CURVES = {
    "y ~ a + b*t": ([1, 0.5], lambda t: 1 + 0.5 * t),
    "y ~ a*exp(-k*t) + c": ([5, 0.5, 1], lambda t: 5 * np.exp(-0.5 * t) + 1),
    "y ~ a*sin(w*t + p) + c": ([2, 1.7, 0.4, 3], lambda t: 2 * np.sin(1.7 * t + 0.4) + 3),
    "y ~ a*exp(-((t - m)/s)^2) + c": (
        [5, 6, 1.5, 1],
        lambda t: 5 * np.exp(-(((t - 6) / 1.5) ** 2)) + 1,
    ),
}
ROWS = (12, 20, 50, 200, 1000)


def fit_task(formula, data, **fields):
    return Draft.of(FIT, {"formula": formula, "data": data} | fields, {}).task(ENVIRONMENT)


def fit(formula, data, **fields):
    return fit_task(formula, data, **fields).solve(ENVIRONMENT)


def solve(objective, **fields):
    task = Draft.of(PROBLEM, {"objective": objective} | fields, {}).task(ENVIRONMENT)
    return task.solve(ENVIRONMENT)


def _places(random, rows):
    """Unsorted, but with no wide gap."""
    return random.permutation(np.arange(rows) + random.random(rows)) * 10 / rows


def _noise(random, mean, low=0.01, high=0.5):
    return mean.std() * np.exp(random.uniform(np.log(low), np.log(high)))


def normal(random, curve, rows):
    mean = curve(t := _places(random, rows))
    return t, random.normal(mean, _noise(random, mean)), {}


def faint(random, curve, rows):
    """The true curve explains from a half down to a tenth, in rows enough to show it."""
    mean = curve(t := _places(random, 400 + rows))
    return t, random.normal(mean, _noise(random, mean, 1, 3)), {}


def uneven(random, curve, rows):
    """The noise grows with the square of the signal, and the fit is not told."""
    mean = curve(t := _places(random, rows))
    return t, random.normal(mean, _noise(random, mean) * mean**2 / np.mean(mean**2)), {}


def weighted(random, curve, rows):
    mean = curve(t := _places(random, rows))
    sigma = _noise(random, mean) * np.exp(random.normal(size=rows))
    return t, random.normal(mean, sigma), {"sigma": "dy", "dy": sigma}


def replicated(random, curve, rows):
    """Listed in rising order of the response."""
    mean = curve(t := np.repeat(np.linspace(0, 10, 12), max(rows // 12, 2)))
    y = np.sort(random.normal(mean, _noise(random, mean)).reshape(12, -1)).ravel()
    return t, y, {}


def outliers(random, curve, rows):
    mean = curve(t := _places(random, rows))
    y = random.normal(mean, noise := _noise(random, mean, high=0.2))
    y[: rows // 10] += random.uniform(2, 30, rows // 10) * mean.std()
    return t, y, {"loss": "soft_l1", "sigma": float(noise)}


def counts(random, curve, rows):
    """From one to six in a row, on average."""
    return (t := _places(random, rows)), 1.0 * random.poisson(curve(t)), {"loss": "poisson"}


NOISES = (normal, faint, uneven, weighted, replicated, outliers, counts)


def _drawn(random, noise, formula):
    truth, curve = CURVES[formula]
    t, y, fields = noise(random, curve, random.choice(ROWS))
    data = {"t": t, "y": y} | ({"dy": fields.pop("dy")} if "dy" in fields else {})
    return truth, data, fields


def false_alarms(noise, count, seed=0):
    """How many of so many fits of the true model, from the true values, are called poor."""
    random, formulas, alarms = np.random.default_rng(seed), list(CURVES), 0
    for index in range(count):
        truth, data, fields = _drawn(random, noise, formula := formulas[index % len(formulas)])
        alarms += bool(fit(formula, data, x0=truth, **fields).poor_fit)
    return alarms


def wrong_minima(noise, count, seed=0):
    """The rows and `poor_fit` of each far start's minimum that misses more than the noise."""
    random, formulas, caught = np.random.default_rng(seed), list(CURVES)[2:], []
    for index in range(count):
        truth, data, fields = _drawn(random, noise, formula := formulas[index % len(formulas)])
        start = (truth * np.exp(random.normal(size=len(truth)))).tolist()
        result = fit(formula, data, x0=start, options={"maxcal": 100}, **fields)
        best = fit(formula, data, x0=truth, **fields).f
        # Where the fit is told the noise, each row's is 1.
        if result.success and result.f - best > (len(data["t"]) if fields else best):
            caught.append((len(data["t"]), result.poor_fit))
    return caught


if __name__ == "__main__":
    for kind in NOISES:
        found = wrong_minima(kind, 300, seed=2)
        few, many = ([hit for n, hit in found if (n >= 48) == side] for side in (False, True))
        print(
            f"{kind.__name__}: {false_alarms(kind, 1000, seed=2)} false alarms in 1000; caught "
            f"{sum(few)} of {len(few)} in 12 to 24 rows, and {sum(many)} of {len(many)} in more"
        )
