"""From the arguments to a request: the source's fields, with the flags laid over them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event
from typing import Protocol

from app.cli.arguments import FLAG_OF_FIELD, Arguments
from app.cli.errors import Failure
from app.cli.inputs import STANDARD_INPUT, Source, read_file
from app.cli.kinds import COMMAND_KINDS, CommandKind
from app.cli.programs import Program
from app.cli.values import (
    Value,
    Values,
    parse_columns,
    parse_names,
    parse_pairs,
    parse_rows,
    parse_values,
)
from app.jsonio import dumps
from solver.requests.errors import refusing
from solver.requests.schemas import Fields, Override
from solver.requests.unknowns import ByName, in_order
from solver.requests.validation import validate

_NO_BOUND = {"lower": "-inf", "upper": "inf"}

Monit = Callable[[Fields], None]


@dataclass(frozen=True)
class Request:
    kind: CommandKind
    fields: Fields
    table: bytes | None
    program: Program | None = None


class Backend(Protocol):
    """Where a request is solved. It raises Refusal for bad input, and Failure for all else."""

    def model_fields(self, name: str, fields: Fields) -> Fields:
        """What a registered model supplies to a request with these fields."""

    def models(self, fields: Fields) -> list[Fields]:
        """Each as the API lists it, but with its `definition` for such a request."""

    def solve(self, request: Request, monit: Monit, interrupted: Event) -> Fields:
        """The result, as the API gives it. Once interrupted, it holds the best point so far."""

    def fitted(self, request: Request, result: Fields, group: str | None) -> Fields:
        """The fitted values and residuals of the fit just solved, or of one of its groups."""


def build_request(arguments: Arguments, source: Source) -> Request:
    """All but the starts and bounds, which may need a model or the table to be understood."""
    kind = COMMAND_KINDS[arguments.kind]
    fields = source.fields(kind.task_kind.text_field)
    if arguments.variables is not None and fields.get("variables"):
        raise Failure("The file lists its variables, in the order of its values. Drop --variables.")
    fields = _laid_over(_laid_over(fields, arguments.fields), _parsed_flags(arguments))
    if arguments.command is not None:
        if fields.get("objective") or "model" in fields:
            raise Failure("--command stands in place of a formula or a model. Give only one.")
        fields = {name: value for name, value in fields.items() if name != "objective"}
        _check_writable(fields)
        return Request(kind, fields | {"external": "value"}, None, Program(arguments.command))
    if arguments.fields.get("precision") is not None:
        raise Failure("--precision is that of a program, named by --command. A formula is exact.")
    if "external" in fields:
        raise Failure("Nothing here would answer this job's asks. Name a program with --command.")
    if not source.text and "model" not in fields:
        raise Failure("Give a formula, a file or --model. See --help for examples.")
    _check_writable(fields)
    return Request(kind.for_fields(fields), fields, _read_table(arguments))


def with_variables(
    request: Request, arguments: Arguments, source: Source, backend: Backend
) -> Request:
    """With no start or bound among the flags, JSON means what it does to the API."""
    given = {
        field: parse_values(FLAG_OF_FIELD[field], texts)
        for field, texts in arguments.values.items()
        if texts
    }
    fields = dict(request.fields)
    if given or not source.is_json:
        fields |= _implied_fields(request, given)
    model = fields.get("model")
    defaults = backend.model_fields(model, fields) if given and isinstance(model, str) else {}
    fields |= _values(given, fields, defaults)
    # A flag for the start replaces whichever kind of start the file has.
    if "x0" in given and not arguments.fields["start_from"]:
        fields.pop("start_from", None)
    elif arguments.fields["start_from"] and "x0" not in given:
        fields.pop("x0", None)
    return replace(request, fields=fields)


def _parsed_flags(arguments: Arguments) -> Fields:
    replicates = parse_pairs("--replicates", arguments.replicates, "y=rep1,rep2")
    skipped = arguments.skip_rows
    return {
        "variables": None if arguments.variables is None else parse_names(arguments.variables),
        "data": parse_columns("--data", arguments.data),
        "columns": parse_pairs("--column", arguments.columns, "x=Time")
        | {name: parse_names(headers) for name, headers in replicates.items()},
        "table": {"skip_rows": None if skipped is None else parse_rows("--skip-rows", skipped)},
        "derived": parse_pairs("--derived", arguments.derived, "half=log(2)/k"),
        "predict": parse_columns("--predict", arguments.predict),
    }


def _laid_over(fields: Fields, flags: Fields) -> Fields:
    """Groups, such as the options, merge name by name."""
    merged = dict(fields)
    for name, value in flags.items():
        if isinstance(value, dict):
            group = fields.get(name)
            value = _laid_over(group if isinstance(group, dict) else {}, value) or None
        elif isinstance(value, float) and not math.isfinite(value):
            value = str(value)  # JSON would make it null, which means the default
        if value is not None:
            merged[name] = value
    return merged


def _check_writable(fields: Fields) -> None:
    """The shell can pass what JSON cannot hold: bytes that are not text, or a vast integer."""
    try:
        dumps(fields)
    except TypeError as error:
        raise Failure(f"An argument cannot be read: {error}.") from None


def _read_table(arguments: Arguments) -> bytes | None:
    if arguments.table is None:
        return None
    if arguments.table == arguments.source == STANDARD_INPUT:
        raise Failure("Only one of the table and the formula can come from standard input.")
    return read_file(arguments.table)


def _implied_fields(request: Request, given: dict[str, Values]) -> Fields:
    """The `variables` that the text implies and the request lacks."""
    kind, fields = request.kind, request.fields
    names = fields.get("variables")
    if names is None and isinstance(fields.get(kind.task_kind.text_field), str):
        with refusing(kind.task_kind.text_field):
            names = kind.variables(fields, request.table, given)
        _refuse_unclear_order(names or [], given)
    return {"variables": names} if isinstance(names, list) else {}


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


def _values(given: dict[str, Values], fields: Fields, defaults: Fields) -> Fields:
    """The request's fields for the `given` values. Those not named stay as they are."""
    known = defaults | fields
    variables = known.get("variables")
    if not (isinstance(variables, list) and all(isinstance(name, str) for name in variables)):
        variables = None
    start = known.get("x0")
    size = len(start) if isinstance(start, list) else 1
    return {
        field: _by_name(field, values, variables, fields)
        if isinstance(values, dict)
        else _by_position(field, values, variables, size)
        for field, values in given.items()
    }


def _by_position(field: str, values: list[Value], variables: list[str] | None, size: int) -> object:
    """One number stands for all the variables, and for all their elements."""
    if len(values) > 1:
        return values
    if field != "x0":
        return values[0]
    if variables and values[0] is not None:
        return dict.fromkeys(variables, values[0])
    return values * (len(variables) if variables else size)


def _by_name(field: str, named: Fields, variables: list[str] | None, fields: Fields) -> object:
    """Over the file's values. The solver lays the outcome over a model's."""
    named = {
        name: _NO_BOUND.get(field) if value is None else value for name, value in named.items()
    }
    before = fields.get(field)
    if isinstance(before, dict):
        return before | named
    if before is None and (field == "x0" or field not in fields):
        return named
    if variables and not isinstance(before, list):  # by name, a variable may have any shape
        return dict.fromkeys(variables, _NO_BOUND.get(field) if before is None else before) | named
    layered = getattr(validate(Override, {field: ByName(named, before)}), field)
    with refusing(field):
        values = in_order(field, layered, variables).tolist()
    return [value if math.isfinite(value) else None for value in values]
