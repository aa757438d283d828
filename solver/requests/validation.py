"""Check decoded JSON against a schema, and word the complaints for people."""

from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from solver.requests.errors import Refusal, shorten, suggest

_MOST_ERRORS = 20
# What people call these fields in other optimizers.
_SYNONYMS = {
    "bl": "lower",
    "lb": "lower",
    "bu": "upper",
    "ub": "upper",
    "bounds": "lower",
    "fun": "objective",
    "function": "objective",
    "expression": "objective",
    "start": "x0",
    "maxiter": "maxcal",
    "maxfev": "maxcal",
}

SchemaT = TypeVar("SchemaT", bound=BaseModel)


def validate(schema: type[SchemaT], fields: dict[str, Any]) -> SchemaT:
    try:
        return schema.model_validate(fields)
    except ValidationError as error:
        details = error.errors(include_url=False, include_input=False)[:_MOST_ERRORS]
        raise Refusal([_explain(schema, detail) for detail in details]) from None


def _explain(schema: type[BaseModel], detail: ErrorDetails) -> dict[str, Any]:
    *parents, last = path = detail["loc"]
    if detail["type"] == "extra_forbidden":
        message = _unknown_field(str(last), _schema_at(schema, parents))
    elif detail["type"] == "value_error":
        message = str(detail["ctx"]["error"])
    elif detail["type"] in {"model_type", "dict_type"}:
        message = "Input should be a JSON object."
    else:
        message = f"{detail['msg']}."
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:100]}" for step in path)
    return {"field": "".join(steps).removeprefix("."), "message": message}


def _unknown_field(name: str, schema: type[BaseModel]) -> str:
    fields = schema.model_fields
    if "options" in fields and name in _schema_at(schema, ["options"]).model_fields:
        hint = "It belongs inside 'options'."
    elif _SYNONYMS.get(name) in fields:
        hint = f"Did you mean {_SYNONYMS[name]!r}?"
    else:
        hint = suggest(name, fields)
    return f"Unknown field {shorten(name)}. {hint}"


def _schema_at(schema: type[BaseModel], path: list[int | str]) -> type[BaseModel]:
    for step in path:
        if isinstance(step, str):
            pending = [schema.model_fields[step].annotation]
            while not (isinstance(found := pending.pop(0), type) and issubclass(found, BaseModel)):
                pending.extend(get_args(found))
            schema = found
    return schema
