"""The question that POST /v1/variables asks, and its answer."""

from collections.abc import Container
from typing import Annotated

from pydantic import Field

from app.jsonio import dumps
from app.submissions.documents import decode_json
from solver.expressions import Limits, free_names
from solver.expressions.subscripts import usages
from solver.expressions.variables import (
    VECTOR,
    VectorUse,
    constants_among,
    infer_parameters,
    infer_variables,
    vector_use,
)
from solver.fits.checking import read_sides
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, refusing
from solver.requests.fields import Schema
from solver.requests.forms import group_keys
from solver.requests.schemas import Fields, Sigma
from solver.requests.validation import validate
from solver.tasks.columns import lookalike_warnings, names_by_place


class VariablesQuery(Schema):
    """A text whose variables are wanted. Give exactly one of `objective` and `formula`."""

    objective: str | None = None
    """A problem's expression."""
    formula: str | None = None
    """A fit's `response ~ model`. As in a table file, column1, column2 and so on are data."""
    sigma: Sigma | None = None
    """With `formula`: the fit's `sigma`."""
    trials: Sigma | None = None
    """With `formula`: the fit's `trials`."""
    data_names: Annotated[list[str], Field(fail_fast=True)] | None = None
    """The names of the data and the columns that the text may use."""


def describe_variables(body: bytes, environment: Environment) -> bytes:
    query = validate(VariablesQuery, decode_json(body))
    data, limits = dict.fromkeys(query.data_names or ()), environment.limits
    beside = {name: text for name in ("sigma", "trials") if (text := getattr(query, name))}
    if query.formula is not None and query.objective is None:
        field, answer = "formula", _of_fit(query.formula, beside, data, limits)
    elif query.objective is None or query.formula is not None:
        raise Refusal.of("body", "Give exactly one of 'objective' and 'formula'.")
    elif query.sigma is not None or query.trials is not None:
        name = "trials" if query.sigma is None else "sigma"
        raise Refusal.of(name, f"Only a fit has '{name}'. Remove it, or give 'formula'.")
    else:
        field, answer = "objective", _of_objective(query.objective, data, limits)
    environment.check_size(field, sum(answer["lengths"].get(n, 1) for n in answer["variables"]))
    return dumps(answer)


def _of_objective(text: str, data: Container[str], limits: Limits) -> Fields:
    with refusing("objective"):
        names = free_names(text, limits)
    variables = infer_variables(names, data)
    return {
        "variables": variables,
        "constants": constants_among(names, data),
        **_blocks(text, variables, data, limits),
        "used_data": [name for name in names if name in data],
        "predictors": None,
        "warnings": [],
    }


def _of_fit(text: str, beside: dict[str, str], columns: dict[str, None], limits: Limits) -> Fields:
    with refusing("formula"):
        formula, in_response, in_model = read_sides(text, limits)
    names = dict.fromkeys([*in_response, *in_model])
    for field, other in beside.items():
        with refusing(field):
            names |= dict.fromkeys(free_names(other, limits))
    data = {*columns, *names_by_place(names)}
    parameters = infer_parameters(text, in_model, data)
    return {
        "variables": parameters,
        "constants": constants_among(in_model, data),
        **_blocks(formula.model, parameters, data, limits),
        "used_data": [name for name in names if name in data],
        "predictors": [name for name in in_model if name in data],
        "warnings": lookalike_warnings(parameters, (c for c in columns if c not in names)),
    }


def _blocks(text: str, variables: list[str], data: Container[str], limits: Limits) -> Fields:
    """What the text alone tells of the variables that are more than a number."""
    used = usages(text, variables, limits)
    lengths = {name: usage.length for name, usage in used.items() if usage.length}
    if variables == [VECTOR]:
        use = vector_use(text, limits)
        return {"vectors": {VECTOR: use} if use else {}, "lengths": lengths, "groups": {}}
    groups = group_keys(used, data.__contains__)
    vectors = {
        name: VectorUse(required=True, min_length=usage.min_length)
        for name, usage in used.items()
        if name not in groups
    }
    return {"vectors": vectors, "lengths": lengths, "groups": groups}
