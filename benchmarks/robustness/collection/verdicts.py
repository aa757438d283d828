"""Seeded families at whose end it is hard to say what the point is. Each answer is built in."""

import numpy as np

from benchmarks.robustness.problems import NO_MINIMUM, define

trap = define("verdicts", "closed form", trap=True)
DRAWS = 10
LOGISTIC = "z = A @ x\nsum(softplus(z) - y*z)"


def as_data(**arrays):
    return {name: np.asarray(values, float).tolist() for name, values in arrays.items()}


def separated(name, rng):
    """A plane parts the two classes of a logistic regression."""
    size = int(rng.integers(2, 8))
    design = rng.normal(size=(10 * size, size))
    data = as_data(A=design, y=design @ rng.normal(size=size) > 0)
    return trap(name, LOGISTIC, [0] * size, NO_MINIMUM, data=data)


def partly_separated(name, rng):
    """The first group has one outcome only, so x[0] and x[1] run away and the rest stay finite."""
    size, rows = int(rng.integers(3, 8)), 100
    design, in_first = rng.normal(size=(rows, size)), np.arange(rows) < 12
    design[:, 0], design[:, 1] = 1, ~in_first
    data = as_data(A=design, y=np.where(in_first, rng.integers(2), rng.integers(2, size=rows)))
    return trap(name, LOGISTIC, [0] * size, NO_MINIMUM, data=data)


def straight_data(name, rng):
    """A curve that can only bend down is fitted to data that bend up."""
    t = np.linspace(1, 10, 15)
    model = rng.choice(["x[0]*t/(x[1] + t)", "x[0]*(1 - exp(-x[1]*t))"])
    data = as_data(t=t, y=rng.uniform(0.5, 3) * t + rng.uniform(0.001, 0.02) * t**2)
    return trap(name, f"sum((y - {model})^2)", [1, 1], NO_MINIMUM, lower=0, data=data)


def raised_valley(name, rng):
    """A curved valley to infinity, under a large constant that may stand inside a function."""
    valley = rng.choice(["(x[0]^2*x[1] - 4)^2 + x[1]^2", "x[1]^2 + (x[0]*x[1] - 1)^2"])
    text = f"{valley} + {rng.choice([1e8, -1e12])}"
    text = rng.choice([text, f"minimum({text}, 1e300)"])
    return trap(name, text, rng.uniform(0.5, 3, 2), NO_MINIMUM)


def steep_valley(name, rng):
    """Its floor falls as slowly as 1/log x, and curves too sharply to be followed."""
    text = f"1/log(2 + x[0]^2 + x[1]^2) + (x[1] - x[0]^{rng.integers(5, 8)})^2"
    return trap(name, text, rng.uniform(1, 1.3, 2), NO_MINIMUM)


def raised_dip(name, rng):
    """The way down from an inflection is too shallow to show beside the constant in each term."""
    depth, size = 10.0 ** -rng.integers(5, 8), int(rng.integers(2, 6))
    text = f"sum({depth}*x^3 + {rng.choice([1e12, -1e14])})"
    return trap(name, text, [0] * size, NO_MINIMUM)


def level_floor(name, rng):
    """A true minimum, though f is level all the way to infinity on one side of it."""
    design = rng.normal(size=(30, 3))
    data = as_data(A=design, y=np.sign(design @ rng.normal(size=3)))
    text = f"sum(maximum(0, 1 - y*(A @ x))^{rng.integers(2, 5)})"
    return trap(name, text, [0, 0, 0], 0, data=data)


def weber_point(name, rng):
    """One site outweighs the pull of all the others, so the best place is on it."""
    sites = rng.normal(size=(7, 2)) * 100 + rng.choice([0, 5e6])
    offsets = sites[1:] - sites[0]
    distances = np.linalg.norm(offsets, axis=1)
    pull = np.linalg.norm((offsets / distances[:, None]).sum(axis=0))
    data = as_data(w=[rng.uniform(1.01, 2) * pull, *[1] * 6], p=sites[:, 0], q=sites[:, 1])
    text = "sum(w*hypot(x[0] - p, x[1] - q))"
    return trap(name, text, sites.mean(axis=0), float(distances.sum()), data=data)


def group_lasso(name, rng):
    """Every other group of three ends at the tip of its norm. Two variables are in no group."""
    groups = [slice(k, k + 3) for k in range(0, 3 * int(rng.integers(2, 6)), 3)]
    size = 3 * len(groups) + 2
    matrix = np.eye(size) + 0.3 * rng.normal(size=(size, size)) / size**0.5
    answer, subgradient = rng.normal(size=size), np.zeros(size)
    for group in groups:
        subgradient[group] = answer[group] / np.linalg.norm(answer[group])
    for group in groups[::2]:
        subgradient[group] *= rng.uniform(0.1, 0.95)
        answer[group] = 0
    residual = np.linalg.solve(matrix.T, -subgradient / 2)
    best = float(residual @ residual + sum(np.linalg.norm(answer[group]) for group in groups))
    text = "sum((A @ x - b)^2)" + "".join(f" + norm(x[{g.start}:{g.stop}])" for g in groups)
    data = as_data(A=matrix, b=matrix @ answer - residual)
    return trap(name, text, rng.normal(size=size), best, data=data)


def tilted_cone(name, rng):
    """The start is the tip of a narrow cone, which is tilted just too far to be a minimum."""
    size, tilt = int(rng.integers(2, 6)), rng.uniform(1.01, 1.2)
    matrix, axis = rng.normal(size=(size, size)), rng.normal(size=size)
    data = as_data(A=matrix, g=tilt * matrix.T @ axis / np.linalg.norm(axis))
    text = "norm(A @ x) + sum(g*x) + sum((A @ x)^2)"
    return trap(name, text, [0] * size, -((tilt - 1) ** 2) / 4, data=data)


def polynomial(name, rng):
    """In calendar years or Unix times, to a degree that doubles can still hold."""
    t, degree = [(np.arange(1900, 2021, 4), 5), (1.7e9 + 8e5 * np.arange(40), 4)][rng.integers(2)]
    y = 10 + rng.normal(size=t.size)
    best = float(np.sum((y - np.polynomial.Polynomial.fit(t, y, degree)(t)) ** 2))
    text = "sum((y" + "".join(f" - x[{k}]*t^{k}" for k in range(degree + 1)) + ")^2)"
    return trap(name, text, [1] * (degree + 1), best, data=as_data(t=t, y=y))


def through_infinity(name, rng):
    """Fletcher's fit of three points, whose valley leaves for infinity and then comes back."""
    offset, scale, base = rng.uniform(0.001, 0.01), rng.uniform(0.01, 0.03), rng.uniform(1.5, 2)
    terms = (f"(x[0] + x[1]*x[2]^{k} - {offset + scale * base**k})^2" for k in (1, 2, 3))
    return trap(name, " + ".join(terms), [1.2, -1.2, 0.98], 0)


def power_sums(name, rng):
    """Numbers from the sums of their powers, whose sizes differ by many orders."""
    size = int(rng.integers(12, 19))
    answer = np.append(rng.integers(1, 4, 4), np.zeros(size - 4))
    terms = (f"(sum(x^{k}) - {np.sum(answer**k)})^2" for k in range(1, size + 1))
    return trap(name, " + ".join(terms), [2] * size, 0, lower=0)


FAMILIES = (
    separated,
    partly_separated,
    straight_data,
    raised_valley,
    raised_dip,
    level_floor,
    weber_point,
    group_lasso,
    tilted_cone,
    polynomial,
    through_infinity,
    power_sums,
    steep_valley,
)
PROBLEMS = [
    family(f"{family.__name__.replace('_', '-')}-{draw}", np.random.default_rng([draw, number]))
    for number, family in enumerate(FAMILIES)
    for draw in range(DRAWS)
]
