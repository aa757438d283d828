"""Bound-constrained minimization by a modified Newton method."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.errors import InputError, Stop

if TYPE_CHECKING:
    from solver.library import minimize
    from solver.manual_interface import e04lb
    from solver.newton.records import Result
    from solver.scipy_adapter import scipy_method

__all__ = ["InputError", "Result", "Stop", "e04lb", "minimize", "scipy_method"]

# Loaded on first use: the web process and --help import this package, and need no SciPy.
_HOMES = {
    "Result": "solver.newton.records",
    "e04lb": "solver.manual_interface",
    "minimize": "solver.library",
    "scipy_method": "solver.scipy_adapter",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
