"""Finds every model that the service provides."""

import importlib
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from app.models.catalogue import CLASSICS
from app.models.model import Model
from app.models.python import operator_model
from app.models.shapes import SHAPES
from boxnewton.models import PythonModel

ENTRY_POINT_GROUP = "boxnewton.models"


class ModelError(Exception):
    """The operator's models cannot be loaded."""


def load_models(modules: Sequence[str]) -> dict[str, Model]:
    """The built-in models, those of installed packages, and those in `modules`, by name."""
    models = {model.name: model for model in (*CLASSICS, *SHAPES)}
    seen: set[int] = set()
    # A module may be both installed and named, so one object may be met twice.
    for origin, model in list(_operator_models(modules)):
        if id(model) in seen:
            continue
        seen.add(id(model))
        if model.name in models:
            raise ModelError(f"{origin} has a model '{model.name}', but that name is taken.")
        try:
            models[model.name] = operator_model(model)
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
