"""Check decoded JSON against a schema, and word the complaints for people."""

from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from solver.expressions.syntax.spelling import nearest
from solver.requests.errors import Refusal, shorten

_MOST_ERRORS = 20
# What people call these fields in other optimizers. The first that a schema has is meant.
_SYNONYMS = {
    "bl lb lower_bound lower_bounds min": ("lower",),
    "bu ub upper_bound upper_bounds max": ("upper",),
    "f fn fun func function expression expr equation": ("objective", "formula"),
    "start p0 guess initial initial_guess init": ("x0",),
    "maxiter max_iter max_iterations maxfev maxfun max_nfev maxit": ("maxcal",),
    "timeout max_time": ("time_limit",),
    "params parameters names vars": ("variables",),
    "yerr y_err errors": ("sigma",),
    "args constants xdata ydata": ("data",),
    "algorithm solver": ("method",),
    "name title": ("label",),
}
# Where another name alone would mislead. Each holds for the schemas that have the first field.
_ADVICE = {
    "external": ("lower", "Only a job of its own can ask its client. Send it to /v1/solve."),
    "bounds bound limits": ("lower", "Give the two sides apart, as 'lower' and 'upper'."),
    "constraints constraint cons subject_to st equalities inequalities eq ineq a_eq b_eq a_ub b_ub "
    "aeq beq nonlcon": (
        "lower",
        "Only bounds are kept, as 'lower' and 'upper'. Shares that sum to one, ordered variables "
        "and the like need a change of variables: see 'Constraints' in docs/language.md.",
    ),
    "jac jacobian grad gradient hess hessian": (
        "x0",
        "Exact derivatives are worked out from the text. Remove it.",
    ),
    "maximize minimize": ("sense", 'Write "sense": "maximize" or "minimize".'),
    "weights weight": ("sigma", "Give 'sigma', which for weights w is \"1/sqrt(w)\"."),
    "tol ftol gtol rtol atol tolerance": (
        "xtol",
        "The only tolerance is 'xtol' in 'options', the accuracy wanted in x.",
    ),
    "formula": ("objective", "A problem has an 'objective'. Send a formula to /v1/fits."),
    "objective": ("formula", "A fit has a 'formula'. Send an objective to /v1/solve."),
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
    options = _schema_at(schema, ["options"]).model_fields if "options" in fields else {}
    known, word = [*fields, *options], name.lower()
    advice = (
        text for names, (key, text) in _ADVICE.items() if word in names.split() and key in known
    )
    synonyms = (one for names, meant in _SYNONYMS.items() if word in names.split() for one in meant)
    meant = next(filter(known.__contains__, synonyms), None) or nearest(name, known)
    if name in options:
        hint = "It belongs inside 'options'."
    elif text := next(advice, None):
        hint = text
    elif meant is None:
        hint = f"Known names: {', '.join(fields)}."
    elif meant in fields:
        hint = f"Did you mean {meant!r}?"
    else:
        hint = f"Did you mean {meant!r}, inside 'options'?"
    return f"Unknown field {shorten(name)}. {hint}"


def _schema_at(schema: type[BaseModel], path: list[int | str]) -> type[BaseModel]:
    for step in path:
        if isinstance(step, str):
            pending = [schema.model_fields[step].annotation]
            while not (isinstance(found := pending.pop(0), type) and issubclass(found, BaseModel)):
                pending.extend(get_args(found))
            schema = found
    return schema
