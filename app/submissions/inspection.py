"""Look at a problem without solving it. Each function returns the JSON of a reply."""

import numpy as np

from app.jsonio import dumps
from app.submissions.acceptance import Upload, task_of
from app.submissions.documents import decode_json
from app.submissions.lookups import Lookup
from solver.derivative_check import check_derivatives
from solver.objective import Array
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, within
from solver.requests.schemas import Surface
from solver.requests.table_options import TableOptions
from solver.requests.validation import validate
from solver.tasks.columns import TableFile, read_file
from solver.tasks.kinds import PROBLEM

LARGEST_HESSIAN = 1000


def evaluate(body: bytes, lookup: Lookup | None, environment: Environment) -> bytes:
    task = task_of(Upload(PROBLEM, body), lookup, environment)
    objective = task.objective(environment)
    x = task.bounds.clip(task.x0)
    warnings = list(task.warnings)
    if (x != task.x0).any():
        warnings.append("The start lies outside the bounds and was clipped to them.")
    if task.missing.any():
        warnings.append("A start is missing, so a default took its place. See x for the point.")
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


def tabulate(body: bytes, lookup: Lookup | None, environment: Environment) -> bytes:
    fields = decode_json(body)
    surface = validate(Surface, fields)
    with within("problem"):
        task = task_of(Upload(PROBLEM, dumps(fields["problem"])), lookup, environment)
    if task.x0.size != 2:
        raise Refusal.of("problem", f"A surface needs 2 variables, and this has {task.x0.size}.")
    objective = task.objective(environment)
    with np.errstate(all="ignore"):
        xs, ys = np.linspace(surface.lower, surface.upper, surface.points).T

    def height(point: Array) -> float | None:
        inside = ((task.bounds.lower <= point) & (point <= task.bounds.upper)).all()
        return objective.value_and_gradient(point)[0] if inside else None

    return dumps({"x": xs, "y": ys, "f": [[height(np.array([x, y])) for x in xs] for y in ys]})


def describe_table(options: bytes | None, file: TableFile, environment: Environment) -> bytes:
    hints = validate(TableOptions, decode_json(options) if options else {})
    return dumps(read_file(file, hints, environment).describe())
