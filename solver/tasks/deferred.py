"""The functions that load SciPy or CasADi, each imported at its first use.

A task is checked without them, so a process that only checks starts sooner and stays smaller.
Call them as `deferred.solve(...)`: to import one by name would load it at once.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver.expressions.compiled import build_objective as build_objective
    from solver.expressions.compiled import compilations as compilations
    from solver.fits.fitted import fitted_values as fitted_values
    from solver.fits.likelihoods import likelihood_statistics as likelihood_statistics
    from solver.fits.predictions import predict_at as predict_at
    from solver.fits.statistics import assess_fit as assess_fit
    from solver.newton.run import interrupted_result as interrupted_result
    from solver.search.forgiving import Forgiving as Forgiving
    from solver.search.guided import solve_guided as solve_guided
    from solver.search.lessons import lesson_of as lesson_of
    from solver.search.run import solve as solve

_HOMES = {
    "Forgiving": "solver.search.forgiving",
    "assess_fit": "solver.fits.statistics",
    "build_objective": "solver.expressions.compiled",
    "compilations": "solver.expressions.compiled",
    "fitted_values": "solver.fits.fitted",
    "interrupted_result": "solver.newton.run",
    "lesson_of": "solver.search.lessons",
    "likelihood_statistics": "solver.fits.likelihoods",
    "predict_at": "solver.fits.predictions",
    "solve": "solver.search.run",
    "solve_guided": "solver.search.guided",
}


@cache
def load_all() -> None:
    for name in _HOMES:
        __getattr__(name)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    function = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return function
