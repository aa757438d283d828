"""Field types that turn JSON numbers into arrays at NumPy's speed, with exact errors."""

import math
from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import numpy as np
import orjson
from pydantic import PlainValidator, WithJsonSchema

from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.base.text import TEXT
from solver.objective import Array
from solver.requests.errors import shorten
from solver.requests.unknowns import ByName

SPARSE_PARTS = ("shape", "rows", "columns", "values")

_NUMBERS = {float, int}
_BARE_WORDS = {"NaN", "Infinity", "-Infinity"}  # as Python writes them; decoding makes them text
_EMPTY_CELLS = {None, "", "NaN"}
_INFINITIES = {"inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"}


def _describe(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, str):
        return value if value in _BARE_WORDS else f"the text {shorten(value)}"
    return orjson.dumps(value).decode()


def _vector(values: list[Any], allowed: set[type], width: int | None = None) -> Array:
    """With `width`, the values are a matrix's rows, end to end."""
    if not set(map(type, values)) <= allowed:
        if type(None) in allowed and "NaN" in values:  # an empty cell, as pandas has it
            return _vector([None if value == "NaN" else value for value in values], allowed, width)
        index = next(i for i, value in enumerate(values) if type(value) not in allowed)
        place = f"[{index}]" if width is None else f"[{index // width}][{index % width}]"
        raise ValueError(
            f"Element {place} is {_describe(values[index])}. Write a finite number, with no quotes."
        )
    return np.array(values, dtype=np.float64)


def _cells(rows: list[Any]) -> tuple[list[Any], tuple[int, ...]]:
    """A matrix's rows end to end, and its shape."""
    width = len(rows[0])
    for index, row in enumerate(rows):
        if not isinstance(row, list) or not row or len(row) != width:
            raise ValueError(
                f"Row {index} does not fit: a matrix is a list of rows of one length, "
                "none of them empty."
            )
    return list(chain.from_iterable(rows)), (len(rows), width)


def _matrix(rows: list[Any], allowed: set[type]) -> Array:
    cells, shape = _cells(rows)
    return _vector(cells, allowed, shape[1]).reshape(shape)


def read_sparse(parts: dict[str, Any]) -> SparseMatrix:
    if parts.keys() != set(SPARSE_PARTS):
        other = next((name for name in parts if name not in SPARSE_PARTS), None)
        absent = next((name for name in SPARSE_PARTS if name not in parts), "")
        fault = f"has no {shorten(absent)}" if other is None else f"has {shorten(other)}"
        raise ValueError(
            f"This object {fault}. An object in data is a sparse matrix, such as "
            '{"shape": [3, 2], "rows": [0, 2], "columns": [1, 0], "values": [5, 7]}. '
            "Give a column as a list."
        )
    lists = []
    for name in SPARSE_PARTS:
        try:
            if not isinstance(parts[name], list):
                raise ValueError(f"Found {_describe(parts[name])}. Give a list of numbers.")
            lists.append(_vector(parts[name], _NUMBERS | {bool} if name == "values" else _NUMBERS))
        except ValueError as error:
            raise ValueError(f"In {name!r}: {error}") from None
    return sparse_of(*lists)


def sparse_of(shape: Array, rows: Array, columns: Array, values: Array) -> SparseMatrix:
    if not shape.all():
        raise ValueError("A sparse matrix needs at least one row and one column in its shape.")
    matrix = SparseMatrix(shape, rows, columns, values)
    if not np.isfinite(matrix.values).all():
        raise ValueError("Entries at one place add up to more than 1.8e308. Scale the matrix.")
    return matrix


def _holds_text(values: list[Any]) -> bool:
    """By the first cell that is filled, so that a word among numbers is blamed as a word."""
    first = next((value for value in values if value is not None and value != "NaN"), None)
    return isinstance(first, str) and first not in _BARE_WORDS


def _text(values: list[Any], allowed: set[type]) -> Array:
    may_be_empty = type(None) in allowed
    kinds = {str, type(None)} if may_be_empty else {str}
    if not set(map(type, values)) <= kinds:
        index = next(i for i, value in enumerate(values) if type(value) not in kinds)
        raise ValueError(
            f"Element [{index}] is {_describe(values[index])}, in a list that begins with text. "
            "Write every number with no quotes, or for a column of text quote every element."
        )
    if may_be_empty:
        values = [np.nan if value in _EMPTY_CELLS else value for value in values]
    return np.array(values, dtype=TEXT)


def _read_start(value: Any) -> Array:
    """null, a start that is missing, becomes NaN."""
    if not isinstance(value, list) or not value:
        raise ValueError(
            "Give a list with one number for each variable, such as [1, 0.5], or numbers by "
            'name, such as {"a": 1}.'
        )
    # A start that was computed as NaN is a fault, and no wish for a search.
    if "NaN" in value:
        raise ValueError(f"Element [{value.index('NaN')}] is NaN. Write a finite number, or null.")
    return _vector(value, _NUMBERS | {type(None)})


def _named_start(value: Any) -> float:
    if type(value) not in _NUMBERS:
        raise ValueError(f"Found {_describe(value)}. Write a finite number, with no quotes.")
    return float(value)


def _elements(values: list[Any], read_one: Callable[[Any], float]) -> Array:
    """A vector or a matrix, with NaN for null."""
    if not values:
        raise ValueError("The list is empty. Give a number for each element.")
    cells, shape = _cells(values) if isinstance(values[0], list) else (values, (len(values),))
    if not set(map(type, cells)) <= _NUMBERS | {type(None)}:
        cells = [None if cell is None else read_one(cell) for cell in cells]
    return np.array(cells, dtype=np.float64).reshape(shape)


def _or_by_name(
    read: Callable[[Any], Any], read_one: Callable[[Any], float]
) -> Callable[[Any], Any]:
    """Let a reader take an object too, alone or laid over what it reads itself."""

    def read_entry(name: str, value: Any) -> Any:
        try:
            if isinstance(value, list):
                return _elements(value, read_one)
            if isinstance(value, dict):
                return {group: None if v is None else read_one(v) for group, v in value.items()}
            return None if value is None else read_one(value)
        except ValueError as error:
            raise ValueError(f"For {shorten(name)}: {error}") from None

    def read_any(value: Any) -> Any:
        given = ByName(value) if isinstance(value, dict) else value
        if not isinstance(given, ByName):
            return read(given)
        named = {name: read_entry(name, entry) for name, entry in given.named.items()}
        return ByName(named, None if given.others is None else read_any(given.others))

    return read_any


def _bound(value: Any) -> float | None:
    if value is None or type(value) in _NUMBERS:
        return None if value is None else float(value)
    if isinstance(value, str) and value.strip().lower() in _INFINITIES:
        return math.copysign(math.inf, -1 if "-" in value else 1)
    raise ValueError(f'Found {_describe(value)}. A bound is a number, null, "inf" or "-inf".')


def _bounds_reader(absent: float) -> Callable[[Any], Any]:
    """Either infinity means no bound, on whichever side it is written."""

    def read(value: Any) -> Array | float | None:
        if not isinstance(value, list):
            bound = _bound(value)
            return bound if bound is not None and math.isfinite(bound) else None
        if not set(map(type, value)) <= _NUMBERS | {type(None)}:
            value = [_bound(item) for item in value]
        bounds = np.array(value, dtype=np.float64)
        return np.where(np.isfinite(bounds), bounds, absent)

    def read_one(value: Any) -> float:
        bound = _bound(value)
        return bound if bound is not None and math.isfinite(bound) else absent

    return _or_by_name(read, read_one)


def _data_reader(allowed: set[type]) -> Callable[[Any], Array | SparseMatrix]:
    def read(value: Any) -> Array | SparseMatrix:
        if isinstance(value, np.ndarray | SparseMatrix):  # from a table, or shared by a batch
            return value
        if isinstance(value, dict):
            return read_sparse(value)
        if type(value) in _NUMBERS:
            return np.array(float(value))
        if not isinstance(value, list) or not value:
            found = "an empty list" if value == [] else _describe(value)
            raise ValueError(f"Found {found}. Give a number, a list of numbers or a list of rows.")
        if _holds_text(value):
            return _text(value, allowed)
        return (_matrix if isinstance(value[0], list) else _vector)(value, allowed)

    return read


def _list_of(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": item, "minItems": 1}


def _object_of(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": item}


def _by_name_schema(element: dict[str, Any]) -> dict[str, Any]:
    """For each name a number, a vector, a matrix, or numbers by group."""
    forms = [element, _list_of(element), _list_of(_list_of(element)), _object_of(element)]
    return _object_of({"anyOf": forms})


def _data_schema(cell: dict[str, Any], text: dict[str, Any]) -> WithJsonSchema:
    forms = [_NUMBER, _list_of(cell), _list_of(_list_of(cell)), _list_of(text), _SPARSE]
    return WithJsonSchema({"anyOf": forms})


_NUMBER = {"type": "number"}
_NUMBER_OR_NULL = {"type": ["number", "null"]}
_COUNTS = {"type": "array", "items": {"type": "integer", "minimum": 0}}
_SPARSE = {
    "type": "object",
    "description": "A sparse matrix. Entries that repeat a place add up.",
    "properties": {
        "shape": _COUNTS | {"minItems": 2, "maxItems": 2},
        "rows": _COUNTS,
        "columns": _COUNTS,
        "values": {"type": "array", "items": _NUMBER},
    },
    "required": list(SPARSE_PARTS),
    "additionalProperties": False,
}
_BOUND = {"anyOf": [_NUMBER_OR_NULL, {"type": "string", "enum": ["inf", "-inf"]}]}
_BOUNDS = WithJsonSchema({"anyOf": [_BOUND, _list_of(_BOUND), _by_name_schema(_BOUND)]})
_STARTS = WithJsonSchema({"anyOf": [_list_of(_NUMBER_OR_NULL), _by_name_schema(_NUMBER_OR_NULL)]})

Start = Annotated[Any, PlainValidator(_or_by_name(_read_start, _named_start)), _STARTS]
Lower = Annotated[Any, PlainValidator(_bounds_reader(-math.inf)), _BOUNDS]
Upper = Annotated[Any, PlainValidator(_bounds_reader(math.inf)), _BOUNDS]
Data = Annotated[
    Any, PlainValidator(_data_reader(_NUMBERS | {bool})), _data_schema(_NUMBER, {"type": "string"})
]
# In a fit, null is an empty cell and becomes NaN.
Column = Annotated[
    Any,
    PlainValidator(_data_reader(_NUMBERS | {bool, type(None)})),
    _data_schema(_NUMBER_OR_NULL, {"type": ["string", "null"]}),
]
