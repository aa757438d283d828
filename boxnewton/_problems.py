"""A problem as Python states it, and as the JSON that the service reads."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypedDict

import orjson


class ArrayLike(Protocol):
    """A NumPy array or scalar, a pandas Series, or the like."""

    def tolist(self) -> Any: ...


# A Series counts by place, like any array. For its labels to count, pass its `to_dict()`.
Values = Sequence[float | None] | Mapping[str, float | None] | ArrayLike
Bound = float | Values | None


class _SharedFields(TypedDict, total=False):
    model: str
    variables: Sequence[str]
    x0: Values | None
    start_from: str
    lower: Bound
    upper: Bound
    data: Mapping[str, Any]
    options: Mapping[str, Any]
    label: str


class ProblemFields(_SharedFields, total=False):
    objective: str
    ibound: int
    sense: Literal["minimize", "maximize"]


class FitFields(_SharedFields, total=False):
    formula: str
    sigma: str
    loss: Literal["squares", "poisson", "soft_l1"]
    columns: Mapping[str, str]
    table: Mapping[str, Any]


def encode(
    problem: str | Mapping[str, Any] | None, text_field: str, fields: Mapping[str, Any]
) -> bytes:
    """The body of a request. A `problem` that is text goes in `text_field`."""
    base = {text_field: problem} if isinstance(problem, str) else problem or {}
    # In data a NaN is an empty cell. Elsewhere, null would silently lift a bound or drop a start.
    return orjson.dumps(
        {
            name: _plain(value, nan=None if name == "data" else "nan")
            for name, value in {**base, **fields}.items()
        }
    )


def _plain(value: Any, nan: str | None) -> Any:
    """The value in JSON's own types, with the infinities spelled "inf" and "-inf"."""
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return nan if math.isnan(value) else str(value)
    if isinstance(value, list | tuple | range):
        return [_plain(item, nan) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), nan)
    if hasattr(value, "items"):
        return {name: _plain(item, nan) for name, item in value.items()}
    return value
