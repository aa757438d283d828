"""Finds the operator's Python models, and makes of each a model that a request can name."""

import importlib
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import orjson

from boxnewton.models import PythonModel
from solver.models import built_in_models
from solver.models.model import Data, Model
from solver.newton.bounds import Bounds
from solver.newton.options import Options, check_options
from solver.objective import Objective
from solver.requests.unknowns import VALUE_FIELDS, ByName, bounds_of, in_order

ENTRY_POINT_GROUP = "boxnewton.models"
_NAME = re.compile(r"\w[\w.-]*", re.ASCII)


class ModelError(Exception):
    """The operator's models cannot be loaded."""


def load_models(modules: Sequence[str]) -> dict[str, Model]:
    """The built-in models, those of installed packages, and those in `modules`, by name."""
    models = built_in_models()
    seen: set[int] = set()
    # A module may be both installed and named, so one object may be met twice.
    for origin, model in list(_operator_models(modules)):
        if id(model) in seen:
            continue
        seen.add(id(model))
        if model.name in models and not models[model.name].yields_name:
            raise ModelError(f"{origin} has a model '{model.name}', but that name is taken.")
        try:
            models[model.name] = _as_model(model)
        except (TypeError, ValueError) as error:
            raise ModelError(f"The model '{model.name}' in {origin}: {error}") from error
    return models


def _operator_models(modules: Sequence[str]) -> Iterator[tuple[str, PythonModel]]:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        yield from _models_in(entry.value, entry.load)
    for module in dict.fromkeys(modules):
        yield from _models_in(module, partial(_import, module))


def _models_in(origin: str, load: Callable[[], object]) -> list[tuple[str, PythonModel]]:
    """The models in what `load` gives: one model, or a module and all its models."""
    try:
        loaded = load()
    except Exception as error:
        raise ModelError(
            f"Cannot load the models in {origin}: {type(error).__name__}: {error}"
        ) from error
    members = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
    models = [(origin, member) for member in members if isinstance(member, PythonModel)]
    if not models:
        raise ModelError(
            f"{origin} holds no model. Assign a boxnewton.models.PythonModel to a name in it."
        )
    return models


def _import(module: str) -> ModuleType:
    """Import a dotted name, looking in the working directory too, or the path of a file."""
    path = Path(module).resolve()
    is_file = module.endswith(".py")
    if is_file and not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    folder = str(path.parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    imported = importlib.import_module(path.stem if is_file else module)
    if is_file and Path(imported.__file__ or "").resolve() != path:
        raise ImportError(f"another module is named '{path.stem}'; rename the file")
    return imported


def _as_model(model: PythonModel) -> Model:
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
    given = map(defaults.get, VALUE_FIELDS)
    x0, lower, upper = (ByName(values) if isinstance(values, dict) else values for values in given)
    variables = defaults.get("variables")
    sizes = {len(one) for one in (variables, in_order("x0", x0, variables)) if one is not None}
    if len(sizes) > 1:
        raise ValueError("variables and x0 differ in length.")
    if sizes:
        bounds_of(sizes.pop(), lower, upper, None, variables, ())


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
