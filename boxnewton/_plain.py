"""The values of Python, NumPy, pandas and Polars in JSON's own types."""

import math
import re
from collections.abc import Callable, Iterable, Set
from dataclasses import asdict, is_dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from typing import Any
from uuid import UUID

_AS_THEY_ARE = {str, int, bool, type(None)}
_ABSENT = {"NAType", "NaTType"}
_LABELS = {"Period", "Interval"}

Special = Callable[[float], str | None]


def plain_setting(value: Any) -> Any:
    """NaN becomes a word that is refused: null would silently lift a bound or drop a start."""
    return _plain(value, str)


def plain_column(value: Any) -> Any:
    """Data, where NaN is an empty cell. An array of finite floats stays one, to save time."""
    if (array := _finite_array(value)) is not None:
        return array
    if re.fullmatch(r"datetime64\[(D|s|ms|us|ns)\]", str(getattr(value, "dtype", ""))):
        return _written_moments(value)
    return _plain(value, _special_cell)


def _special_cell(number: float) -> str | None:
    return None if math.isnan(number) else "Infinity" if number > 0 else "-Infinity"


def _finite_array(value: Any) -> Any:
    kind = str(getattr(value, "dtype", "")).lower()
    if kind != "float64" or hasattr(value, "tocoo"):
        return None
    import numpy as np

    array = value.to_numpy() if hasattr(value, "to_numpy") else value
    if type(array) is not np.ndarray or array.dtype != np.float64 or array.ndim not in (1, 2):
        return None
    return np.array(array, order="C") if array.size and np.isfinite(array).all() else None


def _written_moments(values: Any) -> Any:
    """As `_plain` writes them, but at NumPy's speed."""
    import numpy as np

    moments = np.asarray(values)
    is_empty = np.isnat(moments)
    exact = (u for u in ("D", "s") if ((moments.astype(f"M8[{u}]") == moments) | is_empty).all())
    texts = np.strings.replace(moments.astype(f"M8[{next(exact, 'us')}]").astype(str), "T", " ")
    return np.where(is_empty, np.array(None), texts).tolist()


def _plain(value: Any, special: Special) -> Any:
    if type(value) in _AS_THEY_ARE:
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else special(value)
    if type(value).__name__ in _ABSENT:
        return special(math.nan)
    if isinstance(value, Enum):
        return _plain(value.value, special)
    if isinstance(value, list | tuple | range):
        return _plain_list(value, special)
    if isinstance(value, Decimal | Real) and not isinstance(value, Integral):
        return _plain(float(value), special)
    if isinstance(value, date | time | timedelta):
        return _written(value)
    if hasattr(value, "tocoo"):
        return _plain(_sparse_parts(value), special)
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):  # a frame, as a matrix
        return _plain(value.to_numpy(), special)
    if str(getattr(value, "dtype", "")).endswith("64[ns]") and hasattr(value, "tobytes"):
        value = value.astype(str(value.dtype).replace("[ns]", "[us]"))  # or it lists as integers
    for to_list in ("tolist", "to_list", "to_pylist"):
        if hasattr(value, to_list):
            return _plain(getattr(value, to_list)(), special)
    if hasattr(value, "items"):
        return {name_of(key): _plain(item, special) for key, item in value.items()}
    if isinstance(value, int):
        return int(value)
    if isinstance(value, str | UUID) or type(value).__name__ in _LABELS:
        return str(value)
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value), special)
    if isinstance(value, Iterable) and not isinstance(value, Set | bytes):
        return _plain_list(list(value), special)
    raise TypeError(
        f"A request holds numbers, text, dates and lists, not a {type(value).__name__}."
    )


def _plain_list(values: Any, special: Special) -> list[Any]:
    kinds = set(map(type, values))
    if kinds <= _AS_THEY_ARE:
        return list(values)
    cells = [_plain(value, special) for value in values]
    if any(issubclass(kind, datetime) for kind in kinds):
        days = [cell.removesuffix(" 00:00:00") if type(cell) is str else cell for cell in cells]
        if not any(" " in str(day) for day in days):  # dates, which pandas keeps as midnights
            return days
    return cells


def _written(value: date | time | timedelta) -> str:
    """As a table would have it. pandas' own spellings have nanoseconds, and odd negative days."""
    if isinstance(value, datetime):
        return datetime.isoformat(value, " ")
    if not isinstance(value, timedelta):
        return value.isoformat()
    seconds, micro = divmod(abs(value) // timedelta(microseconds=1), 10**6)
    sign, fraction = "-" * (value < timedelta(0)), f".{micro:06}" * bool(micro)
    return f"{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"


def _sparse_parts(matrix: Any) -> Any:
    if len(matrix.shape) != 2:
        return matrix.toarray()
    entries = matrix.tocoo()
    parts = {"rows": entries.row, "columns": entries.col, "values": entries.data}
    return {"shape": entries.shape, **parts}


def name_of(key: Any) -> str:
    """The name of a column or a group whose key may be no text. That of 2.0 is "2"."""
    if isinstance(key, tuple):
        return " ".join(filter(None, map(name_of, key)))
    if isinstance(key, Integral):
        return str(int(key))
    if isinstance(key, Real):
        return repr(float(key) + 0.0).removesuffix(".0")
    return str(plain_setting([key])[0])
