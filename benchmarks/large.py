"""Large problems: our HTTP round trip over each peer's build and solve in process."""

from collections.abc import Callable
from typing import NamedTuple

import casadi
import numpy as np
from scipy import sparse

from benchmarks import peers
from benchmarks.harness import as_form, fresh_service, timed


class Large(NamedTuple):
    objective: str
    data: dict
    x0: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    symbolic: Callable | None  # for Ipopt, unless the Hessian is too dense for it
    value_and_gradient: Callable  # for L-BFGS-B, as a NumPy user would write it

    def form(self):
        bounds = {"lower": peers.as_json(self.lower), "upper": peers.as_json(self.upper)}
        return as_form({"objective": self.objective, "x0": self.x0.tolist(), **bounds}, self.data)


def nonnegative(size):
    return np.zeros(size), np.full(size, np.inf)


def obstacle(side):
    """A membrane, fixed at its rim, that sags onto a bumpy floor."""
    grid = np.arange(side**2).reshape(side, side)
    tails = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
    heads = np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]
    wave = np.sin(np.linspace(0, 3 * np.pi, side))
    lower, upper = 0.1 * np.outer(wave, wave) - 0.15, np.full((side, side), np.inf)
    for bound in (lower, upper):
        bound[[0, -1]] = bound[:, [0, -1]] = 0
    weight = 8 / side**2

    def value_and_gradient(x):
        slope = x[heads] - x[tails]
        pull = np.bincount(heads, slope, x.size) - np.bincount(tails, slope, x.size)
        return slope @ slope / 2 + weight * x.sum(), pull + weight

    return Large(
        "sum((x[heads] - x[tails])^2)/2 + weight*sum(x)",
        {"heads": heads, "tails": tails, "weight": weight},
        np.zeros(side**2),
        lower.ravel(),
        upper.ravel(),
        lambda x: (
            casadi.sumsqr(x[heads.tolist()] - x[tails.tolist()]) / 2 + weight * casadi.sum1(x)
        ),
        value_and_gradient,
    )


def unmixing(size):
    """Non-negative amounts of overlapping Lorentzian lines in a spectrum."""
    rng = np.random.default_rng(1)
    lines = 1 / (1 + (np.linspace(0, size, 3 * size)[:, None] - np.arange(size)) ** 2 / 9)
    seen = lines @ np.maximum(rng.normal(size=size), 0) + rng.normal(0, 0.02, 3 * size)

    def value_and_gradient(x):
        misfit = lines @ x - seen
        return misfit @ misfit, 2 * misfit @ lines

    return Large(
        "sum((lines @ x - seen)^2)",
        {"lines": lines, "seen": seen},
        np.ones(size),
        *nonnegative(size),
        lambda x: casadi.sumsqr(casadi.DM(lines) @ x - seen),
        value_and_gradient,
    )


def two_decays(rows):
    """Two exponentials fitted to a long record."""
    t = np.linspace(0, 10, rows)
    y = 5 * np.exp(-2 * t) + 2 * np.exp(-0.3 * t) + np.random.default_rng(2).normal(0, 0.05, rows)

    def value_and_gradient(x):
        fast, slow = np.exp(-x[1] * t), np.exp(-x[3] * t)
        misfit = x[0] * fast + x[2] * slow - y
        late = misfit * t
        halves = [misfit @ fast, -x[0] * late @ fast, misfit @ slow, -x[2] * late @ slow]
        return misfit @ misfit, 2 * np.array(halves)

    def symbolic(x):
        times = casadi.DM(t)
        return casadi.sumsqr(
            x[0] * casadi.exp(-x[1] * times) + x[2] * casadi.exp(-x[3] * times) - y
        )

    text = "sum((x[0]*exp(-x[1]*t) + x[2]*exp(-x[3]*t) - y)^2)"
    start = np.array([3, 3, 3, 0.5])
    return Large(text, {"t": t, "y": y}, start, *nonnegative(4), symbolic, value_and_gradient)


def counts(rows, size=40):
    """Poisson regression with non-negative effects."""
    rng = np.random.default_rng(3)
    design = rng.normal(size=(rows, size)) * np.geomspace(0.05, 5, size)
    seen = rng.poisson(np.exp(design @ (rng.normal(0, 0.1, size) / design.std(0)))).astype(float)

    def value_and_gradient(x):
        level = design @ x
        rate = np.exp(level)
        return rate.sum() - seen @ level, (rate - seen) @ design

    def symbolic(x):
        level = casadi.DM(design) @ x
        return casadi.sum1(casadi.exp(level) - seen * level)

    text, data = "z = A @ x\nsum(exp(z) - y*z)", {"A": design, "y": seen}
    return Large(text, data, np.zeros(size), *nonnegative(size), symbolic, value_and_gradient)


def allocation(size):
    """Shares near their targets, with a fixed total and ten exposures near zero: a low rank."""
    rng = np.random.default_rng(4)
    exposures, stiffness = rng.normal(size=(10, size)), np.geomspace(0.01, 10, size)
    target = rng.normal(size=size)

    def value_and_gradient(x):
        exposed, excess, gap = exposures @ x, x.sum() - 1000, x - target
        value = stiffness @ gap**2 + exposed @ exposed + excess**2
        return value, 2 * (stiffness * gap + exposed @ exposures + excess)

    text = "sum(k*(x - target)^2) + sum((E @ x)^2) + (sum(x) - 1000)^2"
    data = {"k": stiffness, "target": target, "E": exposures}
    return Large(text, data, np.zeros(size), *nonnegative(size), None, value_and_gradient)


def tomography(size):
    """Densities from rays that each cross a dozen cells, so that the normal equations fill in."""
    rng = np.random.default_rng(5)
    rays = sparse.random_array((2 * size, size), density=12 / size, rng=rng, format="csr")
    rays = rays @ sparse.diags_array(np.geomspace(0.1, 1, size))
    seen = rays @ np.maximum(rng.normal(size=size), 0) + rng.normal(0, 0.02, 2 * size)

    def value_and_gradient(x):
        misfit = rays @ x - seen
        return misfit @ misfit, 2 * misfit @ rays

    text, data = "sum((rays @ x - seen)^2)", {"rays": rays, "seen": seen}
    return Large(text, data, np.ones(size), *nonnegative(size), None, value_and_gradient)


def inflow(size):
    """Small non-negative flows into a tank, from its noisy level: running totals."""
    rng = np.random.default_rng(6)
    level = rng.exponential(size=size).cumsum() + rng.normal(0, 3, size)

    def value_and_gradient(x):
        misfit = x.cumsum() - level
        return misfit @ misfit + 10 * x @ x, 2 * misfit[::-1].cumsum()[::-1] + 20 * x

    text, data = "sum((cumsum(x) - level)^2) + 10*sum(x^2)", {"level": level}
    return Large(text, data, np.ones(size), *nonnegative(size), None, value_and_gradient)


PROBLEMS = [
    (obstacle, 100),
    (obstacle, 316),
    (unmixing, 250),
    (two_decays, 100_000),
    (counts, 10_000),
    (allocation, 30_000),
    (tomography, 15_000),
    (inflow, 5_000),
]


def with_ipopt(problem):
    x = casadi.MX.sym("x", problem.x0.size)
    return peers.ipopt(x, problem.symbolic(x), problem.x0, problem.lower, problem.upper).f


def with_lbfgsb(problem):
    return peers.lbfgsb(problem.value_and_gradient, problem.x0, problem.lower, problem.upper)


def with_service(client, form):
    return client.post("/v1/solve", **form).raise_for_status().json()["result"]


def run():
    with_ipopt(two_decays(10))  # loads the library
    with fresh_service() as service:
        peers.print_heading()
        for make, size in PROBLEMS:
            problem = make(size)
            result, seconds = timed(with_service, service.client, problem.form())
            ipopt = timed(with_ipopt, problem) if problem.symbolic else (np.inf, np.inf)
            others = [ipopt, timed(with_lbfgsb, problem)]
            peers.compare(f"{make.__name__} {size}", result, seconds, others)
