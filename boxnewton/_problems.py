"""A problem as Python states it, and as the fields of a request."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal, Protocol, TypedDict

import orjson

from boxnewton._errors import refusal
from boxnewton._frames import (
    by_labels,
    columns_named,
    is_frame,
    labels_of,
    naming_other_columns,
    used_columns,
)
from boxnewton._names import Definition, Json, Names
from boxnewton._plain import name_of, plain_column, plain_setting

_OF_COLUMNS = ("data", "predict")
_OF_ROWS = ("sigma", "trials")
_OF_VARIABLES = ("x0", "lower", "upper")


class ArrayLike(Protocol):
    """A NumPy array or scalar, a pandas Series, or the like."""

    def tolist(self) -> Any: ...


class Frame(Protocol):
    """Of pandas or Polars, or the like."""

    @property
    def columns(self) -> Any: ...


Problem = str | Mapping[str, Any] | None
TableFile = str | os.PathLike[str] | bytes | IO[Any]
Columns = Mapping[str, Any] | Frame
Values = Sequence[float | None] | Mapping[str, Any] | ArrayLike
Bound = float | Values | None


class _SharedFields(TypedDict, total=False):
    model: str
    variables: Sequence[str]
    x0: Values | None
    start_from: str
    lower: Bound
    upper: Bound
    data: Columns
    options: Mapping[str, Any]
    label: str
    confidence: float
    intervals: Literal["wald", "profile"]
    derived: Mapping[str, str]


class ProblemFields(_SharedFields, total=False):
    objective: str | Callable[[Any], Any]
    ibound: int
    sense: Literal["minimize", "maximize"]
    statistics: Literal["likelihood", "chi_squared"]


class FitFields(_SharedFields, total=False):
    formula: str
    by: str
    degree: int
    sigma: str | float
    absolute_sigma: bool
    loss: Literal["squares", "poisson", "binomial", "soft_l1"]
    trials: str | float
    predict: Columns
    columns: Mapping[str, str | Sequence[str]]
    table: Mapping[str, Any]


def stated(problem: Problem, text_field: str, keywords: Mapping[str, Any]) -> Json:
    """The caller's fields. A `problem` that is text goes in `text_field`."""
    if isinstance(problem, str):
        return {text_field: problem, **keywords}
    if problem is None or (hasattr(problem, "keys") and not is_frame(problem)):
        return {**({} if problem is None else problem), **keywords}
    hint = (
        "Only boxnewton.minimize and Client.solve take a function"
        if callable(problem)
        else "Data come after it"
    )
    raise TypeError(f"Give the {text_field} as text, or a mapping of fields. {hint}.")


def stated_problem(
    problem: Problem | Callable[..., Any], x0: Values | None, keywords: Mapping[str, Any]
) -> Json:
    """The same, where the objective may be a function and the start may follow it."""
    problem = {"objective": problem} if callable(problem) else problem
    given = stated(problem, "objective", keywords if x0 is None else {**keywords, "x0": x0})
    return given | _of_a_function(given) if callable(given.get("objective")) else given


def _of_a_function(given: Json) -> Json:
    """Its start and bounds. There is no text, so only `variables` or the start names anything."""
    start, listed = given.get("x0"), given.get("variables")
    started = list(start) if isinstance(start, Mapping) else labels_of(start)
    names = Names({"variables": started if listed is None else plain_setting(listed)}, lambda _: {})
    return {name: by_labels(name, given[name], names) for name in _OF_VARIABLES if name in given}


@contextmanager
def as_request(given: Json, definition: Definition) -> Iterator[Json]:
    """The fields as JSON can hold them, for a block that may refuse them."""
    later = (*_OF_COLUMNS, *_OF_VARIABLES)
    fields = {name: None if name in later else plain_setting(v) for name, v in given.items()}
    for name in _OF_ROWS:
        if isinstance(fields.get(name), list):
            raise refusal(name, f'Put these in data, and name that column: {name}="column".')
    names = Names(fields, definition)
    for name in filter(given.__contains__, _OF_COLUMNS):
        fields[name] = _columns(name, given[name], names)
    for name in filter(given.__contains__, _OF_VARIABLES):
        fields[name] = plain_setting(by_labels(name, given[name], names))
    with naming_other_columns(given.get("data"), fields.get("data")):
        yield fields


def _columns(field: str, columns: Any, names: Names) -> Any:
    if is_frame(columns):
        return used_columns(field, columns, names)
    if isinstance(columns, str | os.PathLike) and field == "data":
        raise refusal(field, "Give columns by name, or a frame. A table's path is file=.")
    return _by_name(columns)


def _by_name(columns: Any) -> Any:
    if hasattr(columns, "items"):
        return {name_of(name): plain_column(column) for name, column in columns.items()}
    return plain_setting(columns)


def encode(fields: Json) -> bytes:
    return orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY)


def read_table(file: TableFile) -> tuple[str, bytes]:
    """Its name and its content."""
    if is_frame(file):
        raise refusal("file", "A frame is no file. Give it as data=.")
    if isinstance(file, str | os.PathLike):
        return Path(file).name, Path(file).read_bytes()
    content = file if isinstance(file, bytes) else file.read()
    return "table", content.encode() if isinstance(content, str) else content


def new_rows(rows: Columns | None, columns: Json, used: Callable[[], set[str]]) -> Json:
    """What `predict` was given. Only a frame needs the names of the `used` columns."""
    if is_frame(rows):
        rows = columns_named("predict", rows, used())
    if not isinstance(given := _by_name({} if rows is None else rows), dict):
        raise refusal("predict", "Name the values, as in predict(t=[2.5, 12]).")
    return {**given, **_by_name(columns)}
