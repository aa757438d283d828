"""`minimize` and `fit`: what a client asks of a service, done in the caller's own process."""

from collections.abc import Callable
from typing import Any

from boxnewton._problems import Problem, TableFile, Values, stated, stated_problem
from boxnewton._records import Result
from boxnewton._shadowing import require_our_solver


def minimize(
    problem: Problem | Callable[..., Any] = None, /, x0: Values | None = None, **fields: Any
) -> Result:
    """Minimize an expression, or a Python function of an array, within `lower` and `upper`.

        minimize("(a - 1)^2 + 10*(b - a^2)^2", upper={"a": 0.5})
        minimize(function, [0, 0], gradient=its_gradient, lower=0)
        minimize(misfits, {"a": 1, "k": 0.1}, residuals=True, precision=1e-6)

    It takes what `Client.solve` takes. An option such as `xtol` may stand alone, and `monit` is
    called with each iteration. Bad input raises ProblemError, which is a ValueError.
    """
    require_our_solver()
    from boxnewton import _in_process

    given = stated_problem(problem, x0, fields)
    if callable(given.get("objective")):
        return _in_process.minimize_function(given)
    return _in_process.solve("problem", given)


def fit(
    problem: Problem = None,
    /,
    data: Any = None,
    *,
    file: TableFile | None = None,
    **fields: Any,
) -> Result:
    """Fit a formula to `data`, a frame or columns by name, or to the table in `file`.

        fit("y ~ a*exp(-k*t)", data=frame, lower={"k": 0})
        fit(model="gaussian_peak", file="spectrum.csv")

    The names that are not columns are the parameters, and need no start. It takes what
    `Client.fit` takes, and options and `monit` as `minimize` does.
    """
    require_our_solver()
    from boxnewton import _in_process

    keywords = fields if data is None else fields | {"data": data}
    return _in_process.solve("fit", stated(problem, "formula", keywords), file)
