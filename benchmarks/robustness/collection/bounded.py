"""Problems with bounds: Hock and Schittkowski's, and larger ones with a hard active set."""

import math
import random

import numpy as np

from benchmarks.robustness.collection.mgh import ROSENBROCK, WOOD
from benchmarks.robustness.problems import define

hs = define("hs", "Hock and Schittkowski, Test examples for nonlinear programming codes (1981)")
problem = define("active-set", "")
MINPACK = "after Averick, Carter, Moré and Xue, The MINPACK-2 test problem collection (1992)"
LAWSON = "after Lawson and Hanson, Solving least squares problems (1974), on synthetic data"


def square_grid(side):
    """The nodes of the unit square, which of them lie inside, and the corners of every cell."""
    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, side)] * 2))
    index = np.arange(side * side).reshape(side, side)
    corners = {"sw": index[:-1, :-1], "se": index[:-1, 1:], "nw": index[1:, :-1]}
    data = {name: nodes.ravel().tolist() for name, nodes in corners.items()}
    return u, v, np.minimum.reduce([u, v, 1 - u, 1 - v]), data | {"h": 1 / (side - 1)}


def membrane(name, energy, side, limits, best, at):
    """A surface that is fixed at 0 on the edge. `limits` gives its bounds at the inner nodes."""
    u, v, depth, data = square_grid(side)
    lower, upper = (np.where(depth > 0, limit, 0) for limit in limits(u, v, depth))
    objective = f"stretch = (x[se] - x[sw])^2 + (x[nw] - x[sw])^2\n{energy}"
    start = np.clip(0.5, lower, upper)
    fields = {"lower": lower.tolist(), "upper": upper.tolist(), "data": data}
    return problem(name, objective, start, best, at, **fields)


def between_obstacles(u, v, _):
    wave = np.sin(9.2 * u) * np.sin(9.3 * v)
    return wave**3, wave**2 + 0.02


def over_a_block(u, v, _):
    return np.where((abs(u - 0.5) < 0.25) & (abs(v - 0.5) < 0.25), 0.4, 0), 2


def noise(name, *shape):
    draw = random.Random(name)
    return np.reshape([round(draw.gauss(0, 1), 4) for _ in range(math.prod(shape))], shape)


def least_squares(name, matrix, truth, error, best, **limits):
    data = {"A": matrix.tolist(), "b": (matrix @ truth + error * noise(name, len(matrix))).tolist()}
    start = [0.5] * len(truth)
    return problem(name, "sum((A @ x - b)^2)", start, best, LAWSON, data=data, lower=0, **limits)


BLUR = np.exp(-(np.subtract.outer(np.linspace(0, 39, 50), np.arange(40)) ** 2) / 18).round(6)
DECAYS = np.exp(-np.outer(np.linspace(0, 5, 40), np.geomspace(0.1, 10, 30))).round(9)
ANGLES = np.linspace(0, 2 * math.pi, 201)

# fmt: off
PROBLEMS = [
    hs("hs1", ROSENBROCK, [-2, 1], 0, "1", lower=[None, -1.5]),
    hs("hs2", ROSENBROCK, [-2, 1], 0.0504261879, "2", lower=[None, 1.5]),
    hs("hs3", "b + 1e-5*(b - a)^2", [10, 1], 0, "3", "a b", lower=[None, 0]),
    hs("hs4", "(a + 1)^3/3 + b", [1.125, 0.125], 8 / 3, "4", "a b", lower=[1, 0]),
    hs("hs5", "sin(a + b) + (a - b)^2 - 1.5*a + 2.5*b + 1",
        [0, 0], -math.sqrt(3) / 2 - math.pi / 3, "5", "a b", lower=[-1.5, -3], upper=[4, 3]),
    hs("hs25",
        "t = range(1, 100)/100; u = 25 + (-50*log(t))^(2/3); sum((exp(-(u - b)^c/a) - t)^2)",
        [100, 12.5, 3], 0, "25", "a b c", lower=[0.1, 0, 0], upper=[100, 25.6, 5]),
    hs("hs38", WOOD, [-3, -1, -3, -1], 0, "38", lower=-10, upper=10),
    hs("hs45", "2 - prod(x)/120", [2] * 5, 1, "45", lower=0, upper=[1, 2, 3, 4, 5]),
    hs("hs110", "sum(log(x - 2)^2 + log(10 - x)^2) - prod(x)^0.2",
        [9] * 10, -45.77846971, "110", lower=2.001, upper=9.999),
    membrane("obstacle", "sum(stretch)/2 - h^2*sum(x)", 20, between_obstacles, 6.71254447,
        "after Dembo and Tulowitzki's obstacle problem B (1983)"),
    membrane("torsion", "sum(stretch)/2 - 5*h^2*sum(x)", 16,
        lambda u, v, depth: (-depth, depth), -0.4138549897, MINPACK),
    membrane("minimal-surface", "h^2*sum(sqrt(1 + stretch/h^2))", 12, over_a_block, 1.511349682,
        "after Dolan, Moré and Munson, Benchmarking optimization software with COPS 3.0 (2004)"),
    problem("journal-bearing",
        "sum(w*(x[1:] - x[:-1])^2)/(2*h) - h*sum(load*x)", [0] * 201, -0.6752590272,
        MINPACK + ", in one dimension", lower=0, upper=[0, *[None] * 199, 0],
        data={"h": ANGLES[1].item(), "load": (0.8 * np.sin(ANGLES)).tolist(),
              "w": ((1 + 0.8 * np.cos(ANGLES[1:] - ANGLES[1] / 2)) ** 3).tolist()}),
    problem("hanging-chain",
        "sum((x[1:] - x[:-1])^2) + (x[0] - 1)^2 + (1 - x[-1])^2", [0] * 100, 0.02,
        "after Bartholomew-Biggs's BIGGSB1 in CUTEst: all but one bound has a zero multiplier",
        lower=0, upper=0.9),
    problem("nonconvex-box",
        "x @ (Q @ x)/2 + c @ x", [0.5] * 30, -29.76185,
        "after Vandenbussche and Nemhauser's box-constrained programs (2005), on synthetic data",
        lower=0, upper=1, data={"Q": noise("Q", 30, 30).tolist(), "c": noise("c", 30).tolist()}),
    least_squares("deconvolution", BLUR, 1.0 * (np.arange(40) % 9 == 4), 0.01, 0.003409050695),
    least_squares("decay-spectrum", DECAYS, 1.0 * (np.arange(30) % 11 == 5), 0.01, 0.003143633699),
    least_squares("bounded-regression", noise("A", 45, 40), noise("x", 40), 0.1, 729.172506,
        upper=1),
]
# fmt: on
