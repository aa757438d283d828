"""Putting the flags' starts and bounds in the order of the variables."""

from app.cli.failure import Failure
from app.cli.request import Json
from app.cli.values import Value, Values
from solver.requests.errors import suggest

FLAG_OF_FIELD = {"x0": "--start", "lower": "--lower", "upper": "--upper"}


def place(given: dict[str, Values], known: Json) -> Json:
    """The request's fields for the `given` values. Those not named stay as they are `known`."""
    variables = known.get("variables")
    if not (isinstance(variables, list) and all(isinstance(name, str) for name in variables)):
        variables = None
    sized = variables or known.get("x0")
    size = len(sized) if isinstance(sized, list) else 1
    return {
        field: _by_name(field, values, variables, known.get(field))
        if isinstance(values, dict)
        else _by_position(field, values, size)
        for field, values in given.items()
    }


def _by_position(field: str, values: list[Value], size: int) -> object:
    """One number stands for all the variables."""
    if len(values) > 1:
        return values
    return values * size if field == "x0" else values[0]


def _by_name(
    field: str, named: dict[str, Value], variables: list[str] | None, before: object
) -> list[object]:
    flag = FLAG_OF_FIELD[field]
    if variables is None:
        raise Failure(f"{flag}: the variables have no names here. List numbers, as in 1,-2.")
    for name in named:
        if name not in variables:
            raise Failure(f"{flag}: there is no variable {name!r}. {suggest(name, variables)}")
    values = before if isinstance(before, list) else [before] * len(variables)
    if len(values) != len(variables):
        raise Failure(f"{field} has {len(values)} values for {len(variables)} variables.")
    placed = dict(zip(variables, values, strict=True)) | named
    if field == "x0" and (missing := [name for name in variables if placed[name] is None]):
        raise Failure(f"{flag}: give a start for {', '.join(missing)} too.")
    return list(placed.values())
