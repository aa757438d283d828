"""How often 95% intervals and bands hold the truth. As a script, it prints the rates in full.

Each trial draws data, fits them from the true values, and says which intervals hold their truth.
"""

from collections import defaultdict

import numpy as np
from scipy.special import expit

from tests.fits.simulated import fit, solve

T = np.linspace(0, 10, 12)
DECAY = "y ~ a*exp(-k*t)"


def decay(t):
    return 20 * np.exp(-0.3 * t)


def holds(interval, truth):
    low, high = interval
    return (low is None or low <= truth) and (high is None or truth <= high)


def _of_curve(statistics, truth, fresh):
    bands = statistics.predictions
    return {
        "confidence": holds(bands.confidence[0], truth),
        "prediction": holds(bands.prediction[0], fresh),
    }


def squares(random):
    data = {"t": T, "y": random.normal(decay(T), 0.5)}
    asked = {"derived": {"half": "log(2)/k"}, "predict": {"t": 2.5}}
    found = fit(DECAY, data, x0=[20, 0.3], **asked).fit
    return {
        "parameter": holds(found.intervals[1], 0.3),
        "derived": holds(found.derived["half"].interval, np.log(2) / 0.3),
    } | _of_curve(found, decay(2.5), random.normal(decay(2.5), 0.5))


def absolute_sigma(random):
    data = {"t": T, "y": random.normal(decay(T), 0.2 + 0.1 * T)}
    asked = {"sigma": "0.2 + 0.1*t", "absolute_sigma": True, "predict": {"t": 6}}
    found = fit(DECAY, data, x0=[20, 0.3], **asked).fit
    fresh = random.normal(decay(6), 0.8)
    return {"parameter": holds(found.intervals[1], 0.3)} | _of_curve(found, decay(6), fresh)


def inverse(random):
    data = {"t": T, "y": random.normal(decay(T), 0.5)}
    responses = np.array([decay(4), random.normal(decay(4), 0.5)])
    found = fit(DECAY, data, x0=[20, 0.3], predict={"y": responses}).fit.predictions
    return {
        "confidence": holds(found.confidence[0], 4),
        "prediction": holds(found.prediction[1], 4),
    }


def profile(random):
    """The data show little of the plateau, so the intervals are far from symmetric."""
    data = {"t": T[1:], "y": random.normal(30 * T[1:] / (15 + T[1:]), 0.4)}
    found = fit("y ~ v*t/(k + t)", data, x0=[30, 15], intervals="profile").fit
    return {"parameter": holds(found.intervals[1], 15)}


def errors_in_x(random):
    dx, dy = np.resize([0.2, 0.5, 0.3], 12), np.resize([0.4, 0.3, 0.6, 0.2], 12)
    data = {"x": random.normal(T, dx), "y": random.normal(2 + 1.5 * T, dy), "dx": dx, "dy": dy}
    found = fit("y ~ a + b*x", data, x0=[2, 1.5], sigma="sqrt(dy^2 + b^2*dx^2)").fit
    return {"parameter": holds(found.intervals[1], 1.5)}


def binomial(random):
    data = {"t": T, "y": random.binomial(20, expit(-3 + 0.6 * T)) / 20}
    asked = {"loss": "binomial", "trials": 20, "predict": {"t": 7}}
    found = fit("y ~ expit(a + b*t)", data, x0=[-3, 0.6], **asked).fit
    fresh = random.binomial(20, expit(1.2)) / 20
    return {"parameter": holds(found.intervals[1], 0.6)} | _of_curve(found, expit(1.2), fresh)


def poisson(random):
    data = {"t": T, "y": random.poisson(3 * decay(T)).astype(float)}
    found = fit(DECAY, data, x0=[60, 0.3], loss="poisson", predict={"t": 2}).fit
    truth = 3 * decay(2)
    return {"parameter": holds(found.intervals[1], 0.3)} | _of_curve(
        found, truth, random.poisson(truth)
    )


def soft_l1(random):
    """A tenth of the rows are outliers. The new measurement is not."""
    t = np.linspace(0, 10, 30)
    y = random.normal(decay(t), np.where(random.random(30) < 0.1, 5, 0.5))
    asked = {"loss": "soft_l1", "sigma": 0.5, "predict": {"t": 2.5}, "intervals": "profile"}
    found = fit(DECAY, {"t": t, "y": y}, x0=[20, 0.3], **asked).fit
    fresh = random.normal(decay(2.5), 0.5)
    return {"profile": holds(found.intervals[1], 0.3)} | _of_curve(found, decay(2.5), fresh)


def likelihood(random):
    """Weibull lifetimes."""
    found = solve(
        "-sum(log(k/s) + (k - 1)*log(t/s) - (t/s)^k)",
        data={"t": 40 * random.weibull(2.5, 60)},
        x0={"k": 2.5, "s": 40},
        statistics="likelihood",
        intervals="profile",
        derived={"median": "s*log(2)^(1/k)", "shape": "k"},
    ).statistics
    return {
        "parameter": holds(found.derived["shape"].interval, 2.5),
        "profile": holds(found.intervals[0], 2.5),
        "derived": holds(found.derived["median"].interval, 40 * np.log(2) ** 0.4),
    }


TRIALS = (
    *(squares, absolute_sigma, inverse, profile, errors_in_x),
    *(binomial, poisson, soft_l1, likelihood),
)


def rates(trial, count):
    random, outcomes = np.random.default_rng(0), defaultdict(list)
    for _ in range(count):
        for name, held in trial(random).items():
            outcomes[name].append(held)
    return {name: np.mean(held) for name, held in outcomes.items()}


if __name__ == "__main__":
    for trial in TRIALS:
        print(trial.__name__, *(f"{name} {rate:.1%}" for name, rate in rates(trial, 1000).items()))
