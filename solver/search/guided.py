"""The search of a fit whose sigma holds parameters, where the lowest Σz² is not the best fit.

A curve that is steep enough makes sigma as large as it likes, and so Σz² as small. The search
therefore minimizes a guide, in which z is multiplied by the geometric mean of the sigmas. That is
the likelihood with the noise's scale eliminated (Box and Cox, JRSS B 26, 1964), which pays for a
larger sigma. A local solve of Σz² then starts from the guide's best point.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from solver.expressions.compiled import build_objective
from solver.fits.checking import CheckedFit
from solver.newton.bounds import Bounds
from solver.newton.options import Options
from solver.newton.records import LocalMinimum, Result
from solver.objective import Array, Mask, Objective
from solver.search.run import solve

_SEARCH_SHARE = 0.8  # of the time and of the evaluations


def solve_guided(
    objective: Objective,
    fit: CheckedFit,
    x0: Array,
    missing: Mask,
    bounds: Bounds,
    options: Options,
    *,
    started: float,
    cancelled: Callable[[], bool] | None = None,
    **others: Any,
) -> Result:
    """As `run.solve`. Listeners hear only the last solve, since the guide's values are not f."""
    guide, maxcal, seconds = fit.guide, options.maxcal, options.time_limit
    common: dict[str, Any] = {"started": started, "cancelled": cancelled}
    if guide is None or options.search != "global":
        return solve(objective, fit, x0, missing, bounds, options, **common, **others)
    share = replace(
        options,
        maxcal=maxcal and max(int(_SEARCH_SHARE * maxcal), 1),
        time_limit=seconds and _SEARCH_SHARE * seconds,
    )
    guide = replace(guide, convention=fit.convention)
    function = build_objective(guide.checked, fit.limits)
    found = solve(function, guide, x0, missing, bounds, share, variables=fit.variables, **common)
    rest = replace(options, search="local", maxcal=maxcal and max(maxcal - found.nf, 1))
    result = solve(
        objective, fit, found.x, np.zeros_like(missing), bounds, rest, **common, **others
    )
    assert found.search is not None
    minimum = LocalMinimum(result.x.tolist(), result.f, max(found.search.found, 1))
    result.search = replace(found.search, minima=[minimum] if result.success else [])
    result.options = replace(result.options, search="global", maxcal=maxcal or found.options.maxcal)
    result.warnings = list(dict.fromkeys(found.warnings + result.warnings))
    result.nf, result.nh = result.nf + found.nf, result.nh + found.nh
    return result
