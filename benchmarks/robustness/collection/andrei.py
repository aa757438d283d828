"""From Andrei's collection, with 20 variables and from his starts."""

import math

import numpy as np

from benchmarks.robustness.problems import define

SIZE = 20
INDEX = np.arange(1, SIZE + 1)
_problem = define(
    "andrei",
    "Andrei, An unconstrained optimization test functions collection, Adv. Model. Optim. 10 (2008)",
)


def whole(name, objective, start, best):
    """`i` counts the variables from 1."""
    return _problem(name, objective, np.resize(start, SIZE), best, data={"i": INDEX.tolist()})


def paired(name, term, start, best_of_a_pair):
    """A sum over separate pairs (a, b)."""
    return whole(name, f"a = x[::2]; b = x[1::2]\nsum({term})", start, best_of_a_pair * SIZE / 2)


def chained(name, objective, start, best):
    """`a` and `b` are every two neighbours."""
    return whole(name, f"a = x[:-1]; b = x[1:]\n{objective}", start, best)


# fmt: off
PROBLEMS = [
    paired("white-holst", "100*(b - a^3)^2 + (1 - a)^2", [-1.2, 1], 0),
    paired("tridiagonal-1", "(a + b - 3)^2 + (a - b + 1)^4", 2, 0),
    paired("three-exponential-terms",
        "exp(a + 3*b - 0.1) + exp(a - 3*b - 0.1) + exp(-a - 0.1)",
        0.1, 2 * math.sqrt(2) * math.exp(-0.1)),
    paired("himmelblau", "(a^2 + b - 11)^2 + (a + b^2 - 7)^2", 1, 0),
    paired("psc1", "(a^2 + b^2 + a*b)^2 + sin(a)^2 + cos(b)^2", [3, 0.1], 0.7731990565),
    paired("block-diagonal-1", "(a^2 + b^2 - 2)^2 + (exp(a - 1) - b)^2", 0.1, 0),
    paired("maratos", "a + 100*(a^2 + b^2 - 1)^2", [1.1, 0.1], -1.000624220),
    paired("cliff", "((a - 3)/100)^2 - (a - b) + exp(20*(a - b))",
        [0, -1], (1 + math.log(20)) / 20),
    paired("hiebert", "(a - 10)^2 + (a*b - 50000)^2", 0, 0),
    paired("denschna", "a^4 + (a + b)^2 + (exp(b) - 1)^2", 1, 0),
    paired("denschnb", "(a - 2)^2 + (a - 2)^2*b^2 + (b + 1)^2", 1, 0),
    paired("denschnf",
        "(2*(a + b)^2 + (a - b)^2 - 8)^2 + (5*a^2 + (b - 3)^2 - 9)^2", [2, 0], 0),
    whole("raydan-1", "sum(i/10*(exp(x) - x))", 1, INDEX.sum() / 10),
    whole("diagonal-2", "sum(exp(x) - x/i)", 1 / INDEX, sum((1 + np.log(INDEX)) / INDEX)),
    whole("diagonal-3", "sum(exp(x) - i*sin(x))", 1, -134.0589513),
    whole("diagonal-5", "sum(log(exp(x) + exp(-x)))", 1.1, SIZE * math.log(2)),
    whole("hager", "sum(exp(x) - sqrt(i)*x)", 1, sum(INDEX**0.5 * (1 - np.log(INDEX) / 2))),
    whole("perturbed-quadratic", "sum(i*x^2) + sum(x)^2/100", 0.5, 0),
    whole("quadratic-penalty-1", "sum((x[:-1]^2 - 2)^2) + (sum(x^2) - 0.5)^2", 1, 70.3125),
    whole("quadratic-penalty-2",
        "sum((x[:-1]^2 - sin(x[:-1]))^2) + (sum(x^2) - 100)^2", 1, 0),
    whole("arwhead", "sum(3 - 4*x[:-1] + (x[:-1]^2 + x[-1]^2)^2)", 1, 0),
    whole("bdqrtic",
        """q = x^2
        sum((3 - 4*x[:-4])^2 + (q[:-4] + 2*q[1:-3] + 3*q[2:-2] + 4*q[3:-1] + 5*q[-1])^2)""",
        1, 58.3204125),
    whole("nondia", "(x[0] - 1)^2 + 100*sum((x[0] - x[:-1]^2)^2)", -1, 0),
    whole("nondquar",
        "(x[0] - x[1])^2 + sum((x[:-2] + x[1:-1] + x[-1])^4) + (x[-2] + x[-1])^2", [1, -1], 0),
    whole("liarwhd", "sum(4*(x^2 - x[0])^2 + (x - 1)^2)", 4, 0),
    whole("quartc", "sum((x - 1)^4)", 2, 0),
    whole("eg2", "sum(sin(x[0] + x[:-1]^2 - 1)) + sin(x[-1]^2)/2", 1, 0.5 - SIZE),
    whole("sinquad",
        """(x[0] - 1)^4 + sum((sin(x[1:-1] - x[-1]) - x[0]^2 + x[1:-1]^2)^2) +
        (x[-1]^2 - x[0]^2)^2""", 0.1, 0),
    chained("generalized-rosenbrock", "sum(100*(b - a^2)^2 + (1 - a)^2)", [-1.2, 1], 0),
    chained("fletchcr", "100*sum((b - a + 1 - a^2)^2)", 0, 0),
    chained("tridia", "(x[0] - 1)^2 + sum(i[1:]*(2*b - a)^2)", 1, 0),
    chained("engval1", "sum((a^2 + b^2)^2 - 4*a + 3)", 2, 20.27866213),
    chained("edensch", "16 + sum((a - 2)^4 + (a*b - 2*b)^2 + (b + 1)^2)", 0, 123.284592),
    chained("nonscomp", "(x[0] - 1)^2 + 4*sum((b - a^2)^2)", 3, 0),
    chained("cosine", "sum(cos(a^2 - b/2))", 1, 1 - SIZE),
    chained("genhumps", "sum(sin(2*a)^2*sin(2*b)^2 + (a^2 + b^2)/20)",
        [-506] + [506.2] * (SIZE - 1), 0),
]
# fmt: on
