"""Finding the variables of a formula that does not list them."""

import re

from app.cli.failure import Failure
from app.cli.request import Json, Request
from app.cli.settings import read_settings
from app.cli.terminal import tell
from app.cli.values import Values
from app.environment import environment_of
from solver.expressions import CONSTANTS, free_names
from solver.fits.sides import read_sides
from solver.requests.errors import refusing
from solver.requests.schemas import Fit
from solver.requests.validation import validate
from solver.tasks.columns import TableFile, parameters, used_columns

DEFAULT_START = 1.0

_VECTOR_USE = re.compile(r"\bx\s*[\[@]|@\s*x\b|\blen\(\s*x\s*\)")


def find_unknowns(request: Request, given: dict[str, Values]) -> Json:
    """The `variables` and `x0` that the formula implies and the request lacks."""
    fields = request.fields
    if fields.get("variables") is not None:
        names = fields["variables"]
    elif request.kind == "fit" and isinstance(fields.get("formula"), str) and given:
        names = _fit_parameters(request, given)
    elif isinstance(fields.get("objective"), str) and "x0" not in fields:
        names = _objective_variables(fields, given)
    else:
        names = None
    if not isinstance(names, list):
        return {}
    if fields.get("variables") is None:
        _refuse_unclear_order(names, given)
    if fields.keys() & {"x0", "start_from", "model"}:
        return {"variables": names}
    return {"variables": names, "x0": [DEFAULT_START] * len(names)}


def _objective_variables(fields: Json, given: dict[str, Values]) -> list[str] | None:
    """Named starts are the whole list, so that a misspelt name is an error and not a variable."""
    start, text = given.get("x0", []), fields["objective"]
    if isinstance(start, dict):
        return list(start)
    with refusing("objective"):
        used = free_names(text)
    bounded = _named_in(given)
    data = fields["data"] if isinstance(fields.get("data"), dict) else {}
    names = [n for n in used if n in bounded or not (n in data or n in CONSTANTS)]
    if "e" in used and "e" not in (*names, *data):
        tell("warning: e is read as 2.718... If it is a variable, name every start with --start.")
    is_vector = "x" in names and (_VECTOR_USE.search(text) or (names == ["x"] and len(start) > 1))
    return None if is_vector or not names else names


def _fit_parameters(request: Request, given: dict[str, Values]) -> list[str] | None:
    """Those that the service would find, and any constant such as `e` that a flag names."""
    formula = request.fields["formula"]
    if _VECTOR_USE.search(formula) and not _named_in(given):
        return None
    fit, environment = validate(Fit, request.fields), environment_of(read_settings())
    data = [*(fit.data or {}), *(fit.columns or {})]
    if request.table is not None:
        data += used_columns(fit, TableFile(request.table, None), environment)[0]
    with refusing("formula"):
        inferred = parameters(fit, data, environment.limits) or []
        found = {*inferred, *(_named_in(given) & CONSTANTS.keys())}
        return [
            n for n in read_sides(formula, environment.limits).model_names if n in found
        ] or None


def _named_in(given: dict[str, Values]) -> set[str]:
    return {name for values in given.values() if isinstance(values, dict) for name in values}


def _refuse_unclear_order(names: list[str], given: dict[str, Values]) -> None:
    """A bare list is clear only if the names first appear in their alphabetical order."""
    has_list = any(isinstance(values, list) and len(values) > 1 for values in given.values())
    if has_list and not isinstance(given.get("x0"), dict) and names != sorted(names, key=_natural):
        raise Failure(
            f"The order of {', '.join(names)} is not clear. Name the values, as in "
            f"--start {names[0]}=1,{names[1]}=2, or give the order with --variables."
        )


def _natural(name: str) -> str:
    """Sorts x2 before x10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(10), name.casefold())
