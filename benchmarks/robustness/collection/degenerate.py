"""Seeded families of traps, at which the first and second derivatives do not show the way down.

One formula can pass by luck, so each kind is drawn several times. Each answer is built in.
"""

import math

import numpy as np

from benchmarks.robustness.problems import NO_MINIMUM, define

trap = define("degenerate", "closed form", trap=True)
DRAWS = 10


def orthant(name, rng):
    """A quadratic form that is negative only in a narrow cone within x ≥ 0."""
    size = int(rng.integers(4, 16))
    root, positive = rng.normal(size=(size, size)), rng.uniform(0, 3, (size, size))
    form = root @ root.T / size + positive + positive.T
    witness = np.zeros(size)
    witness[rng.choice(size, 3, replace=False)] = rng.uniform(0.5, 1, 3)
    witness /= np.linalg.norm(witness)
    form -= (witness @ form @ witness + 0.05) * np.outer(witness, witness)
    data = {"Q": form.tolist()}
    return trap(name, "sum(x*(Q @ x))", [0] * size, NO_MINIMUM, lower=0, data=data)


def product(name, rng):
    """A product of three among many flat variables."""
    size = int(rng.integers(3, 30))
    i, j, k = rng.choice(size, 3, replace=False)
    return trap(name, f"4*x[{i}]*x[{j}]*x[{k}] + sum(x^4)", [0] * size, -1)


def lone_cubic(name, rng):
    """One variable gains by leaving its bound, and any blend with the others loses."""
    size = int(rng.integers(3, 12))
    text = f"sum(x)^3 - 1.5*x[{rng.integers(size)}]^3"
    return trap(name, text, [0] * size, NO_MINIMUM, lower=0)


def quartic_cone(name, rng):
    """A quartic form that is negative only in a narrow cone."""
    axis = rng.normal(size=int(rng.integers(2, 6)))
    data = {"u": (axis / np.linalg.norm(axis)).tolist()}
    return trap(name, "sum(x^2)^2 - 1.05*sum(u*x)^4", 0 * axis, NO_MINIMUM, data=data)


def inflection(name, rng):
    """The iterates converge to an inflection, among flat minima."""
    start = rng.uniform(0.2, 1, int(rng.integers(2, 40)))
    text = "x[0]^3 + sum(x[1:]^4)"
    return trap(name, text, start, -1, lower=-1)


def expanded_power(name, rng):
    """A flat minimum or an inflection, written out so that its terms cancel."""
    power, centre = int(rng.integers(3, 6)), int(rng.integers(1, 8))
    terms = (f"{math.comb(power, k) * (-centre) ** (power - k)}*x[0]^{k}" for k in range(power + 1))
    best = NO_MINIMUM if power % 2 else 0
    return trap(name, " + ".join(terms), [centre + rng.uniform(0, 2)], best)


def faint_summit(name, rng):
    """The curvature is so faint that f changes only far away."""
    width = 10.0 ** rng.integers(8, 11)
    text = f"1000*cos(x[0]/{width}*{math.acos(0.999)})"
    return trap(name, text, [0], 999, lower=0, upper=width)


def lasso(name, rng):
    """About half of the variables end in the kink of their absolute value."""
    size = int(rng.integers(2, 12))
    matrix = np.eye(size) + 0.3 * rng.normal(size=(size, size)) / size**0.5
    answer = rng.normal(size=size) * (rng.random(size) < 0.5)
    subgradient = np.where(answer, np.sign(answer), rng.uniform(-0.9, 0.9, size))
    residual = np.linalg.solve(matrix.T, -subgradient / 2)
    data = {"A": matrix.tolist(), "b": (matrix @ answer - residual).tolist()}
    best = float(residual @ residual + abs(answer).sum())
    return trap(name, "sum((A @ x - b)^2) + sum(abs(x))", rng.normal(size=size), best, data=data)


def one_sided(name, rng):
    """The derivatives at the start are those of the side on which f rises."""
    size, kind = int(rng.integers(1, 6)), rng.integers(3)
    one, start = f"x[{rng.integers(size)}]", [0] * size
    if kind == 0:
        return trap(name, f"sum(x^2 + x) - 3*abs({one})", start, -1, lower=0)
    if kind == 1:
        return trap(name, "sum(x*log(x))", start, -size / math.e, lower=1e-300)
    text = f"sum(x^2) - 3*where({one} {rng.choice(['<', '>'])} 0, {one}^2, 0)"
    return trap(name, text, start, -2, lower=-1, upper=1)


def far_bell(name, rng):
    """The start is so far from a bell that its slope has underflowed."""
    centre = round(rng.choice([-1, 1]) * rng.uniform(30, 400))
    return trap(name, f"(x[1] - 1)^2 - exp(-(x[0] - {centre})^2)", [0, 0], -1)


def fading(name, rng):
    """f falls for ever towards a limit."""
    texts = ("exp(-x[0]) + x[1]^2", "1/(1 + x[0]^2) + x[1]^2", "x[1]^2 + (x[0]*x[1] - 1)^2")
    return trap(name, rng.choice(texts), rng.uniform(0.5, 3, 2), NO_MINIMUM)


def saturated_fit(name, rng):
    """A rate starts so high that the curve does not depend on it."""
    t = np.linspace(1, 9, 25)
    data = {"t": t.tolist(), "y": (300 * (1 - np.exp(-rng.uniform(0.1, 1) * t))).tolist()}
    text = "sum((y - x[0]*(1 - exp(-x[1]*t)))^2)"
    return trap(name, text, [1, rng.uniform(50, 500)], 0, data=data)


FAMILIES = (
    orthant,
    product,
    lone_cubic,
    quartic_cone,
    inflection,
    expanded_power,
    lasso,
    one_sided,
    far_bell,
    fading,
    saturated_fit,
    faint_summit,
)
PROBLEMS = [
    family(f"{family.__name__.replace('_', '-')}-{draw}", np.random.default_rng([draw, number]))
    for number, family in enumerate(FAMILIES)
    for draw in range(DRAWS)
]
