"""From an order to a request: the source's fields, with the flags laid over them."""

import math
from dataclasses import replace

from app.cli.failure import Failure
from app.cli.order import Order
from app.cli.placing import FLAG_OF_FIELD, place
from app.cli.request import Backend, Json, Request
from app.cli.sources import STANDARD_INPUT, Source, read_file
from app.cli.unknowns import find_unknowns
from app.cli.values import parse_data, parse_names, parse_pairs, parse_values
from app.jsonio import dumps


def gather(order: Order, source: Source) -> Request:
    """All but the starts and bounds, which may need a model or the table to be understood."""
    fields = source.fields("formula" if order.kind == "fit" else "objective")
    if order.variables is not None and fields.get("variables"):
        raise Failure("The file lists its variables, in the order of its values. Drop --variables.")
    fields = _laid_over(fields, order.fields | _parsed_flags(order))
    if not source.text and "model" not in fields:
        raise Failure("Give a formula, a file or --model. See --help for examples.")
    _check_writable(fields)
    kind = "fit" if "formula" in fields else order.kind
    return Request(kind, fields, _read_table(order))


def complete(request: Request, order: Order, source: Source, backend: Backend) -> Request:
    """Add the starts and bounds. With none among the flags, JSON means what it does to the API."""
    given = {
        field: parse_values(FLAG_OF_FIELD[field], texts)
        for field, texts in order.values.items()
        if texts
    }
    fields = dict(request.fields)
    if given or not source.is_json:
        fields |= find_unknowns(request, given)
    model = fields.get("model")
    defaults = backend.model_fields(model) if given and isinstance(model, str) else {}
    fields |= place(given, defaults | fields)
    # A flag for the start replaces whichever kind of start the file has.
    if "x0" in given and not order.fields["start_from"]:
        fields.pop("start_from", None)
    elif order.fields["start_from"] and "x0" not in given:
        fields.pop("x0", None)
    return replace(request, fields=fields)


def _parsed_flags(order: Order) -> Json:
    return {
        "variables": None if order.variables is None else parse_names(order.variables),
        "data": parse_data(order.data or []),
        "columns": parse_pairs("--column", order.columns or [], "x=Time"),
    }


def _laid_over(fields: Json, flags: Json) -> Json:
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


def _check_writable(fields: Json) -> None:
    """The shell can pass what JSON cannot hold: bytes that are not text, or a vast integer."""
    try:
        dumps(fields)
    except TypeError as error:
        raise Failure(f"An argument cannot be read: {error}.") from None


def _read_table(order: Order) -> bytes | None:
    if order.table is None:
        return None
    if order.table == order.source == STANDARD_INPUT:
        raise Failure("Only one of the table and the formula can come from standard input.")
    return read_file(order.table)
