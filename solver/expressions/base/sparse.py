"""A sparse matrix of data. It needs no SciPy, which the HTTP process does not load."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.objective import Array, Mask

Indices: TypeAlias = NDArray[np.intp]

_LONGEST_SIDE = 2**31 - 1  # so that an element's flat position fits in an index


class SparseMatrix:
    """Entries that repeat a place add up. They are kept row by row, one for each place.

    Arguments that describe no matrix raise a `ValueError` whose message is fit for the user.
    """

    ndim = 2

    def __init__(
        self, shape: ArrayLike, rows: ArrayLike, columns: ArrayLike, values: ArrayLike
    ) -> None:
        sides = _whole_numbers("shape", shape, _LONGEST_SIDE + 1).tolist()
        if len(sides) != 2:
            raise ValueError("shape must be two numbers: how many rows, and how many columns.")
        height, width = sides
        down = _whole_numbers("rows", rows, height)
        across = _whole_numbers("columns", columns, width)
        entries = np.ascontiguousarray(_numbers("values", values), dtype=np.float64)
        if not len(down) == len(across) == len(entries):
            raise ValueError(
                "rows, columns and values must have one element for each entry, and they have "
                f"{len(down)}, {len(across)} and {len(entries)}."
            )
        places = down * width + across
        if (places[1:] <= places[:-1]).any():
            order = places.argsort(kind="stable")  # quick where the rows are in order already
            places = places[order]
            is_first = np.append(True, places[1:] != places[:-1])
            totals = np.bincount(is_first.cumsum() - 1, entries[order])
            entries, firsts = totals.astype(np.float64, copy=False), order[is_first]
            down, across = down[firsts], across[firsts]
        self.shape: tuple[int, int] = (height, width)
        self.rows: Indices = down
        self.columns: Indices = across
        self.values: Array = entries

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, picked: Mask | Indices) -> "SparseMatrix":
        """The rows that a mask keeps, or those with these indices."""
        wanted = np.arange(len(self))[picked]
        rows, entries = spans(*(self.rows.searchsorted(wanted + step) for step in (0, 1)))
        shape = len(wanted), self.shape[1]
        return SparseMatrix(shape, rows, self.columns[entries], self.values[entries])

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.columns.nbytes + self.values.nbytes


def spans(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """For these ranges end to end, which range each element is from, and the element."""
    counts = stops - starts
    origins = np.repeat(np.arange(len(counts)), counts)
    return origins, np.arange(len(origins)) + (stops - counts.cumsum())[origins]


def _numbers(name: str, given: ArrayLike) -> NDArray[Any]:
    try:
        numbers = np.asarray(given)
    except ValueError:  # lists of unequal lengths
        numbers = np.empty(())
    if numbers.ndim != 1 or numbers.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a list of numbers.")
    return numbers


def _whole_numbers(name: str, given: ArrayLike, stop: int) -> Indices:
    numbers = _numbers(name, given)
    if numbers.dtype.kind in "iu" and numbers.size and 0 <= numbers.min() <= numbers.max() < stop:
        return numbers.astype(np.intp)
    numbers = numbers.astype(np.float64, copy=False)
    wrong = (numbers != np.floor(numbers)) | (numbers < 0) | (numbers >= stop)
    if wrong.any():
        at = int(wrong.argmax())
        hint = " Rows and columns count from 0." if numbers[at] == stop else ""
        raise ValueError(
            f"{name} must hold whole numbers from 0 to {stop - 1}, "
            f"and {name}[{at}] is {numbers[at]:.15g}.{hint}"
        )
    return numbers.astype(np.intp)
