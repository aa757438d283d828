"""Check a model that a user registers, as far as its own fields allow."""

from dataclasses import dataclass

import numpy as np

from app.fits.sides import read_sides
from app.jsonio import dumps
from app.problems.columns import formula_of
from app.problems.decoding import decode_json
from app.problems.errors import Refusal, refusing, shorten
from app.problems.rules import Rules
from app.problems.schemas import FitModel, ProblemModel, Request
from app.problems.source import Context
from app.problems.tasks import build_task, size_without_start
from app.problems.validation import validate
from solver.expressions import free_names
from solver.expressions.tree.functions import CONSTANTS


@dataclass(frozen=True, slots=True)
class Definition:
    kind: str
    description: str | None
    fields: bytes


def accept_definition(body: bytes, rules: Rules) -> Definition:
    fields = decode_json(body)
    rules.screen(fields)
    is_fit = fields.get("formula") is not None
    model = validate(FitModel, fields) if is_fit else validate(ProblemModel, fields)
    for name in ("model", "start_from"):
        if getattr(model, name) is not None:
            raise Refusal.of(name, f"A model stands alone. Remove '{name}' and write it out.")
    if isinstance(model, FitModel) and not model.data:
        _check_curve(model, rules)
    elif isinstance(model, ProblemModel) and model.objective and _any_size(model):
        _check_names(model.objective, {"x", *CONSTANTS, *(model.data or {})}, rules)
        _check_around(model, 1, rules)
    else:
        start = np.ones(size_without_start(model) or 1) if model.x0 is None else model.x0
        unsized_fit = is_fit and _any_size(model)
        build_task(model if unsized_fit else model.model_copy(update={"x0": start}), {}, rules)
    fields.pop("description", None)
    return Definition("fit" if is_fit else "expression", model.description, dumps(fields))


def _any_size(model: Request) -> bool:
    return model.x0 is None and size_without_start(model) is None


def _check_curve(model: FitModel, rules: Rules) -> None:
    """The columns come with each request, so only the syntax and the settings can be checked."""
    with refusing("formula"):
        read_sides(formula_of(model), rules.limits)
    with refusing("sigma"):
        free_names(model.sigma or "1", rules.limits)
    _check_around(model, size_without_start(model) or 1, rules)


def _check_names(objective: str, known: set[str], rules: Rules) -> None:
    with refusing("objective"):
        unknown = [name for name in free_names(objective, rules.limits) if name not in known]
    if unknown:
        message = f"Unknown name {shorten(unknown[0])}. List it in 'variables', or give it 'data'."
        raise Refusal.of("objective", message)


def _check_around(model: Request, size: int, rules: Rules) -> None:
    """Check the start, bounds and options, with a constant standing in for the function."""
    kept = {name: getattr(model, name) for name in ("variables", "lower", "upper", "ibound")}
    start = np.ones(size) if model.x0 is None else model.x0
    bare = ProblemModel.model_construct(objective="0", x0=start, options=model.options, **kept)
    build_task(bare, Context(), rules)
