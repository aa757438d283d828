"""Turns an operator's PythonModel into a model of the service."""

import re
from functools import partial
from typing import Any

import numpy as np
import orjson

from app.models.model import Data, Model
from boxnewton.models import PythonModel
from solver.newton.bounds import Bounds, resolve_bounds
from solver.newton.options import Options, check_options
from solver.objective import Objective

_NAME = re.compile(r"\w[\w.-]*", re.ASCII)


def operator_model(model: PythonModel) -> Model:
    """Raises TypeError or ValueError for a model that no request could use."""
    if not _NAME.fullmatch(model.name):
        raise ValueError("write its name in letters, digits, '_', '.' and '-'.")
    if not all(map(callable, (model.value, model.gradient, model.hessian or model.gradient))):
        raise TypeError("value, gradient and hessian must be functions of (x, data).")
    check_options(Options(**model.options))
    defaults = _defaults(model)
    _check_sizes(defaults)
    return Model(
        model.name,
        model.description,
        "python",
        "operator",
        defaults,
        objective=partial(_objective, model),
    )


def _defaults(model: PythonModel) -> dict[str, Any]:
    """The model's fields as a request would hold them, where an infinite bound is null."""
    fields = {
        "variables": model.variables,
        "x0": model.x0,
        "lower": model.lower,
        "upper": model.upper,
        "data": dict(model.data) or None,
        "options": dict(model.options) or None,
        "sense": model.sense,
    }
    plain = orjson.loads(orjson.dumps(fields, default=lambda array: np.asarray(array).tolist()))
    return {name: value for name, value in plain.items() if value is not None}


def _check_sizes(defaults: dict[str, Any]) -> None:
    sizes = {len(defaults[name]) for name in ("variables", "x0") if name in defaults}
    if len(sizes) > 1:
        raise ValueError("variables and x0 differ in length.")
    if sizes:
        resolve_bounds(sizes.pop(), defaults.get("lower"), defaults.get("upper"), None)


def _objective(model: PythonModel, data: Data, bounds: Bounds) -> Objective:
    # Only a worker needs this module and the SciPy that it imports.
    from solver.callables import CallableObjective

    hessian = model.hessian
    return CallableObjective(
        lambda x: model.value(x, data),
        lambda x: model.gradient(x, data),
        None if hessian is None else lambda x: hessian(x, data),
        bounds,
    )
