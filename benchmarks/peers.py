"""Ipopt and SciPy's L-BFGS-B in this process, both asked for full accuracy."""

from typing import NamedTuple

import casadi
import numpy as np
import scipy.optimize

IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 5000, "bound_relax_factor": 0}
LBFGSB = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 50_000, "maxfun": 50_000}


class Answer(NamedTuple):
    """Ipopt's result, under the names of ours."""

    x: np.ndarray
    f: float
    success: bool
    nf: int
    termination: str


def ipopt(x, f, x0, lower, upper):
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": IPOPT}
    solver = casadi.nlpsol("peer", "ipopt", {"x": x, "f": f}, options)
    found, stats = solver(x0=x0, lbx=lower, ubx=upper), solver.stats()
    x, f = found["x"].full().ravel(), float(found["f"])
    return Answer(x, f, stats["success"], stats["n_call_nlp_f"], stats["return_status"])


def lbfgsb(value_and_gradient, x0, lower, upper):
    box = scipy.optimize.Bounds(lower, upper)
    return scipy.optimize.minimize(
        value_and_gradient, x0, jac=True, method="L-BFGS-B", bounds=box, options=LBFGSB
    ).fun


def as_json(bounds):
    return [float(bound) if np.isfinite(bound) else None for bound in bounds]


def compare(name, result, ours, peers):
    """Print one row, and return our time over each peer's. `peers` holds (f, seconds) pairs."""
    lowest = min(result["f"], *(f for f, _ in peers))

    def mark(f):
        return " " if f <= lowest + 1e-7 * abs(lowest) + 1e-10 else "*"

    cells = [
        f"{seconds * 1e3:9.1f} ms{mark(f)} {ours / seconds:5.2f}"
        if seconds < np.inf
        else f"{'not run':>12}{'':7}"
        for f, seconds in peers
    ]
    own_mark = mark(result["f"]) if result["success"] else "!"
    print(f"{name:22} {ours * 1e3:8.1f} ms{own_mark}", *cells, flush=True)
    return [ours / seconds for _, seconds in peers]


def print_heading():
    print("* ended higher than another solver    ! not reported as a success")
    print(f"{'':22} {'over HTTP':>11}  {'Ipopt':>12}  ratio {'L-BFGS-B':>12}  ratio")
