"""Curve fits, which pass their tables as `data`. The synthetic tables are seeded by name."""

import numpy as np

from benchmarks.robustness.collection.bounded import noise
from benchmarks.robustness.collection.mgh import numbers
from benchmarks.robustness.formula import evaluate
from benchmarks.robustness.problems import define

problem = define("fits", "")
NIST = "NIST Statistical Reference Datasets"


def fit(name, curve, start, best, source, t, y, **limits):
    objective, names = f"sum((y - ({curve}))^2)", " ".join(start)
    data = {"t": t, "y": y}
    return problem(name, objective, [*start.values()], best, source, names, data=data, **limits)


def published(name, curve, start, best, source, t, y):
    return fit(name, curve, start, best, source, numbers(t), numbers(y))


def synthetic(name, curve, parameters, t, error, best, **limits):
    """`parameters` gives each one's true value and its start."""
    t = np.array([float(f"{value:.6g}") for value in t])
    truth, start = ({key: pair[k] for key, pair in parameters.items()} for k in (0, 1))
    y = (evaluate(curve, truth | {"t": t}) + error * noise(name, t.size)).round(6)
    return fit(name, curve, start, best, "synthetic data", t.tolist(), y.tolist(), **limits)


# fmt: off
PROBLEMS = [
    published("misra1a", "a*(1 - exp(-k*t))", {"a": 500, "k": 1e-4}, 1.2455138894e-1, NIST,
        "77.6 114.9 141.1 190.8 239.9 289 332.8 378.4 434.8 477.3 536.8 593.1 689.1 760",
        "10.07 14.73 17.94 23.93 29.61 35.18 40.02 44.82 50.76 55.05 61.01 66.4 75.47 81.78"),
    published("boxbod", "a*(1 - exp(-k*t))", {"a": 1, "k": 1}, 1.1680088766e3, NIST,
        "1 2 3 5 7 10", "109 149 149 191 213 224"),
    published("danwood", "a*t^p", {"a": 1, "p": 5}, 4.3173084083e-3, NIST,
        "1.309 1.471 1.49 1.565 1.611 1.68", "2.138 3.421 3.597 4.34 4.882 5.66"),
    published("rat42", "a/(1 + exp(b - k*t))", {"a": 100, "b": 1, "k": 0.1}, 8.0565229338, NIST,
        "9 14 21 28 42 57 63 70 79", "8.93 10.8 18.59 22.33 39.35 56.11 61.73 64.62 67.08"),
    published("rat43", "a/(1 + exp(b - k*t))^(1/d)", {"a": 100, "b": 10, "k": 1, "d": 1},
        8.7864049080e3, NIST, "1 2 3 4 5 6 7 8 9 10 11 12 13 14 15",
        """16.08 33.83 65.8 97.2 191.55 326.2 386.87 520.53 590.03 651.92 724.93 699.56 689.96
        637.56 717.41"""),
    published("puromycin", "v*t/(k + t)", {"v": 100, "k": 1}, 1195.448814,
        "Treloar's data, in Bates and Watts, Nonlinear regression analysis (1988)",
        ".02 .02 .06 .06 .11 .11 .22 .22 .56 .56 1.1 1.1",
        "76 47 97 107 123 139 159 152 191 201 207 200"),
    synthetic("two-exponentials", "a*exp(-k*t) + b*exp(-m*t)",
        {"a": (3, 1), "k": (2.5, 1), "b": (1, 1), "m": (0.3, 1)},
        np.linspace(0, 8, 40), 0.01, 0.003242756942),
    synthetic("three-exponentials", "a*exp(-k*t) + b*exp(-m*t) + c*exp(-n*t)",
        {"a": (0.5, 1), "k": (0.7, 0.3), "b": (1, 4), "m": (3, 5), "c": (2, 5), "n": (9, 7)},
        np.linspace(0, 3, 40), 1e-3, 3.3178424e-5),
    synthetic("stretched-exponential", "a*exp(-(t/tau)^p)",
        {"a": (2, 1), "tau": (30, 5), "p": (0.6, 1)}, np.geomspace(0.1, 300, 30),
        0.01, 0.002840874047, lower=[0, 1e-3, 0.05]),
    synthetic("arrhenius", "a*exp(-energy/(8.314*t))",
        {"a": (2e9, 1e8), "energy": (6e4, 5e4)}, np.linspace(300, 380, 17), 0.05, 0.01593496273),
    synthetic("rational", "(a + b*t + c*t^2)/(1 + d*t + g*t^2)",
        {"a": (1.5, 1), "b": (-0.8, 0), "c": (0.9, 1), "d": (-0.5, 0), "g": (0.2, 0.1)},
        np.linspace(0, 10, 40), 0.02, 0.01053647928),
    synthetic("gaussian-peak", "c + a*exp(-(t - m)^2/(2*s^2))",
        {"c": (5, 0), "a": (40, 10), "m": (452, 440), "s": (4, 10)},
        np.linspace(400, 500, 50), 0.5, 14.54087216),
    synthetic("two-lorentzians", "a/(1 + ((t - m)/v)^2) + b/(1 + ((t - n)/w)^2)",
        {"a": (3, 1), "m": (4, 3), "v": (0.5, 1), "b": (2, 1), "n": (5.5, 7), "w": (0.8, 1)},
        np.linspace(0, 10, 50), 0.03, 0.03956627844),
    synthetic("gompertz", "a*exp(-b*exp(-k*t))",
        {"a": (900, 500), "b": (6, 1), "k": (0.15, 0.1)}, np.linspace(0, 40, 25), 8, 1971.376605),
    synthetic("dose-response", "low + (high - low)/(1 + (half/t)^p)",
        {"low": (5, 0), "high": (95, 100), "half": (3e-7, 1e-5), "p": (1.3, 1)},
        np.geomspace(1e-9, 1e-4, 21), 2, 47.34776727, lower=[None, None, 1e-12, 0.1]),
    synthetic("damped-wave", "a*exp(-k*t)*cos(w*t + phase)",
        {"a": (2, 1), "k": (0.3, 0.1), "w": (3, 2.7), "phase": (0.7, 0)},
        np.linspace(0, 8, 50), 0.03, 0.03309533809),
]
# fmt: on
