"""The example bodies in the API's description. A test posts each one."""

from typing import Any

_DECAY = {"t": [0, 1, 2, 3, 4, 5], "y": [10.1, 6.0, 3.7, 2.2, 1.4, 0.8]}
_HIMMELBLAU = {
    "objective": "(a^2 + b - 11)^2 + (a + b^2 - 7)^2",
    "variables": ["a", "b"],
    "x0": [0, 0],
    "lower": -5,
    "upper": 5,
}

PROBLEMS: dict[str, Any] = {
    "formula": {
        "objective": "(a + 10*b)^2 + 5*(c - d)^2 + (b - 2*c)^4 + 10*(a - d)^4",
        "variables": ["a", "b", "c", "d"],
        "x0": [3, -1, 0, 1],
        "lower": [1, -2, None, 1],
        "upper": [3, 0, None, 3],
    },
    "data": {
        "objective": "sum((A @ x - b)^2)",
        "x0": [1, 1],
        "lower": 0,
        "data": {"A": [[1, 2], [3, 4], [5, 7]], "b": [1, 2, 2]},
    },
    "model": {"model": "rosenbrock", "x0": [-1.2, 1, -1.2, 1]},
}
FITS: dict[str, Any] = {
    "decay": {"formula": "y ~ a*exp(-k*t)", "variables": ["a", "k"], "x0": [5, 1], "data": _DECAY},
}
BATCHES: dict[str, Any] = {
    "multistart": {"problem": _HIMMELBLAU, "starts": 32},
    "sweep": {"problem": _HIMMELBLAU, "overrides": [{"upper": 1}, {"upper": 2}, {"upper": 4}]},
}
MODELS: dict[str, Any] = {"objective": _HIMMELBLAU | {"description": "Four minima in a square."}}
SURFACES: dict[str, Any] = {
    "contours": {"problem": _HIMMELBLAU, "lower": [-5, -5], "upper": [5, 5], "points": 10},
}
