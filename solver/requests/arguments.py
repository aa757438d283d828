"""Starts, bounds and data as a Python caller gives them, where `arrays` reads them from JSON."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.blocks import label_of
from solver.errors import InputError
from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.base.text import TEXT
from solver.objective import Array
from solver.requests.arrays import read_sparse
from solver.requests.unknowns import ByName


def start_point(x0: ArrayLike, field: str = "x0") -> Array:
    start = np.atleast_1d(_finite_numbers(field, x0))
    if start.ndim != 1:
        raise InputError(field, f"must be a flat list of numbers, not of shape {start.shape}")
    return start


def read_start(x0: Any) -> Array | ByName | None:
    if x0 is None or isinstance(x0, Mapping):
        named: ByName | None = by_name("x0", x0)
        return named
    if not isinstance(x0, list | tuple) or all(value is not None for value in x0):
        return start_point(x0)
    start = start_point([0 if value is None else value for value in x0])
    return np.where([value is None for value in x0], np.nan, start)


def by_name(field: str, given: Any) -> Any:
    """A mapping, checked. Anything else is left as it is."""
    if not isinstance(given, Mapping):
        return given
    named = {}
    for name, value in given.items():
        if not isinstance(name, str):
            raise InputError(field, f"must have names as its keys, not {name!r}")
        read = _by_group if isinstance(value, Mapping) else _elements
        named[name] = read(field, name, value)
    return ByName(named)


def _by_group(field: str, name: str, given: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        label_of(float(group) if isinstance(group, Real) else str(group)): _elements(
            field, name, value, most_axes=0
        )
        for group, value in given.items()
    }


def _elements(field: str, name: str, given: Any, most_axes: int = 2) -> Array | float | None:
    """A number, a vector or a matrix, with NaN for an element that is None."""
    if given is None:
        return None
    try:
        cells, is_missing = np.asarray(given), np.False_
        if cells.dtype == object:
            is_missing = np.equal(cells, np.array(None))
            cells = np.array(np.where(is_missing, 0, cells).tolist())
    except ValueError:  # rows of unequal lengths
        cells = np.empty(0)
    if cells.dtype.kind in "fiu" and cells.size and cells.ndim <= most_axes:
        is_allowed = np.isfinite(cells) if field == "x0" else ~np.isnan(cells)
        if is_allowed.all():
            return np.where(is_missing, np.nan, cells.astype(float)) if cells.ndim else float(cells)
    wanted = "one finite number" if field == "x0" else "one number"
    others = ", or a vector or a matrix of those" if most_axes else " for each group"
    raise InputError(field, f"must give {name!r} {wanted} or None{others}, not {given!r:.60}")


def read_data(data: Mapping[str, Any]) -> dict[str, Array | SparseMatrix]:
    return {name: _data_value(f"data.{name}", given) for name, given in data.items()}


def _data_value(field: str, given: Any) -> Array | SparseMatrix:
    if isinstance(given, Mapping) or hasattr(given, "tocoo"):
        return _sparse(field, given)
    try:
        values = _finite_numbers(field, given)
    except InputError:
        cells = np.asarray(given, dtype=object)
        if cells.ndim != 1 or not all(isinstance(cell, str) for cell in cells):
            raise
        return cells.astype(TEXT)
    if values.ndim > 2:
        raise InputError(field, "must be a number, a list or a matrix")
    return values


def _sparse(field: str, given: Any) -> SparseMatrix:
    """One of SciPy's, or the parts of one as a request has them."""
    try:
        if isinstance(given, Mapping):
            return read_sparse({str(name): np.asarray(v).tolist() for name, v in given.items()})
        if len(given.shape) != 2:
            raise ValueError("must have two axes if it is sparse: give a vector with toarray()")
        entries = given.tocoo()
        matrix = SparseMatrix(entries.shape, entries.row, entries.col, entries.data)
    except ValueError as error:
        raise InputError(field, str(error)) from None
    _finite_numbers(field, matrix.values)
    return matrix


def _finite_numbers(field: str, given: ArrayLike) -> Array:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "must hold only numbers, in rows of equal length") from None
    if not np.isfinite(values).all():
        raise InputError(field, "must hold only finite numbers")
    return values
