"""Look at a problem without solving it. Each function returns the JSON of a reply."""

from typing import Any

import numpy as np

from app.fits.problem import Fit
from app.fits.statistics import fitted_values
from app.jsonio import dumps
from app.problems.acceptance import Upload, task_of
from app.problems.columns import TableFile, read_file
from app.problems.decoding import decode_json
from app.problems.errors import Refusal, within
from app.problems.references import Found
from app.problems.rules import Rules
from app.problems.schemas import Surface, TableOptions
from app.problems.solving import objective_of
from app.problems.tasks import Task
from app.problems.validation import validate
from solver.derivative_check import check_derivatives
from solver.objective import Array

LARGEST_HESSIAN = 1000


def evaluate(body: bytes, found: Found | None, rules: Rules) -> bytes:
    task = task_of(Upload("problem", body), found, rules)
    objective = objective_of(task, rules)
    x = task.bounds.clip(task.x0)
    warnings = list(task.warnings)
    if (x != task.x0).any():
        warnings.append("The start lies outside the bounds and was clipped to them.")
    f, g = objective.value_and_gradient(x)
    hessian = None
    if x.size <= LARGEST_HESSIAN:
        given = objective.hessian(x)
        hessian = given.copy() if isinstance(given, np.ndarray) else given.toarray()
    else:
        warnings.append(f"The Hessian is returned for at most {LARGEST_HESSIAN} variables.")
    check = check_derivatives(objective, x, task.bounds, task.variables)
    point = {"x": x, "variables": task.variables, "f": f, "g": g, "hessian": hessian}
    return dumps(point | {"check": check, "warnings": warnings})


def tabulate(body: bytes, found: Found | None, rules: Rules) -> bytes:
    fields = decode_json(body)
    surface = validate(Surface, fields)
    with within("problem"):
        task = task_of(Upload("problem", dumps(fields["problem"])), found, rules)
    if task.x0.size != 2:
        raise Refusal.of("problem", f"A surface needs 2 variables, and this has {task.x0.size}.")
    objective = objective_of(task, rules)
    with np.errstate(all="ignore"):
        xs, ys = np.linspace(surface.lower, surface.upper, surface.points).T

    def height(point: Array) -> float | None:
        inside = ((task.bounds.lower <= point) & (point <= task.bounds.upper)).all()
        return objective.value_and_gradient(point)[0] if inside else None

    return dumps({"x": xs, "y": ys, "f": [[height(np.array([x, y])) for x in xs] for y in ys]})


def describe_table(options: bytes | None, file: TableFile, rules: Rules) -> bytes:
    hints = validate(TableOptions, decode_json(options) if options else {})
    return dumps(read_file(file, hints, rules).describe())


def curve_at(task: Task, x: Any) -> dict[str, Any]:
    """A fit's observed and fitted values and residuals, beside the columns that it used."""
    assert isinstance(task.function, Fit)
    return fitted_values(task.function, np.asarray(x, dtype=np.float64))
