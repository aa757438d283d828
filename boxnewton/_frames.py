"""Frames as data, and labelled Series as starts and bounds. They are known by what they can do."""

import warnings
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any

from boxnewton._errors import ProblemError, refusal
from boxnewton._names import Json, Names
from boxnewton._plain import name_of, plain_column

_MOST_LISTED = 30


def is_frame(value: Any) -> bool:
    return _headers(value) is not None


def used_columns(field: str, frame: Any, names: Names) -> Json:
    """Those that the request may use, by name. No other is so much as read."""
    headers = set(_headers(frame) or ())
    if not names.are_all_known(headers):
        doubtful = headers
    elif field == "data":
        # `time` beside a column `Time` is likely a slip, which is refused only if both are seen.
        slips = {name.casefold() for name in names.mentioned - headers if len(name) > 1}
        doubtful = {name for name in headers if name.casefold() in slips}
    else:
        doubtful = set()
    return columns_named(field, frame, names.mentioned, doubtful - names.mentioned)


def columns_named(
    field: str, frame: Any, wanted: Set[str], doubtful: Set[str] = frozenset()
) -> Json:
    """A `doubtful` one is left out if it holds what a request cannot."""
    headers = _headers(frame) or []
    places = [place for place, name in enumerate(headers) if name in wanted or name in doubtful]
    columns: Json = {}
    for place, column in zip(places, _columns_at(frame, places), strict=True):
        if (name := headers[place]) in columns:
            raise refusal(field, f"The frame has two columns named {name!r}. Rename one.")
        if name in wanted:
            columns[name] = plain_column(column)
        elif (cells := _uniform_cells(column)) is not None:
            columns[name] = cells
    return columns


@contextmanager
def naming_other_columns(frame: Any, sent: Any) -> Iterator[None]:
    """A refusal lists only the columns that were sent, and another may have been meant."""
    try:
        yield
    except ProblemError as refused:
        others = [name for name in _headers(frame) or () if name not in sent]
        for error in refused.errors if others else ():
            if "column" in error["message"] or "Unknown name" in error["message"]:
                listed = ", ".join(map(repr, others[:_MOST_LISTED]))
                error["message"] += f" The frame also has {listed}."
        raise


def _headers(frame: Any) -> list[str] | None:
    """With pandas, the named levels of the index follow the columns."""
    if hasattr(frame, "collect_schema"):
        return list(frame.collect_schema().names())
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return [name_of(key) for key in (*frame.columns, *_levels(frame))]
    dtype = getattr(frame, "dtype", None)  # Arrow's tables, and NumPy's arrays of records
    keys = getattr(frame, "column_names", None) or getattr(dtype, "names", None)
    return list(keys) if keys else None


def _levels(frame: Any) -> list[Any]:
    return [key for key in frame.index.names if key is not None and key not in frame.columns]


def _columns_at(frame: Any, places: list[int]) -> list[Any]:
    if hasattr(frame, "iloc"):
        width, levels = frame.shape[1], _levels(frame)
        return [
            frame.iloc[:, at] if at < width else frame.index.get_level_values(levels[at - width])
            for at in places
        ]
    headers = _headers(frame) or []
    wanted = [headers[place] for place in places]
    if hasattr(frame, "collect"):  # a lazy frame
        frame = frame.select(wanted).collect()
    return [frame[name] for name in wanted]


def _uniform_cells(column: Any) -> Any:
    """Its cells if they are all numbers or all text, and else None."""
    try:
        cells = plain_column(column)
    except TypeError:
        return None
    kinds = set(map(type, cells)) - {type(None)} if isinstance(cells, list) else set()
    return cells if kinds <= {int, float, bool} or kinds == {str} else None


def by_labels(field: str, given: Any, names: Names) -> Any:
    """A start or a bound, where a Series whose labels name variables or groups is a mapping."""
    if isinstance(given, Mapping):
        return {
            name: dict(value.items()) if labels_of(value) and names.is_by_group(name) else value
            for name, value in given.items()
        }
    if not (labels := labels_of(given)):
        return given
    variables = names.variables()
    strangers = [n for n in labels if variables.isdisjoint((n, n.partition("[")[0]))]
    if not strangers:
        return dict(given.items())
    if len(strangers) < len(labels):
        message = f"{field} goes by position, because its label {strangers[0]!r} is no variable."
        warnings.warn(message, stacklevel=6)
    return given


def labels_of(value: Any) -> list[str]:
    """Of a Series, if they could be names."""
    labels = list(value.index) if hasattr(value, "iloc") and value.ndim == 1 else []
    are_names = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    return labels if are_names else []
