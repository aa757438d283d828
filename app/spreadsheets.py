"""CSV that a spreadsheet opens correctly, and in which a user's names stay text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

BYTE_ORDER_MARK = "\ufeff"


def header_row(names: Sequence[str]) -> str:
    """Excel needs the mark to read UTF-8, but other readers trip on it: add it only if needed."""
    row = rows([[f"'{name}" if _runs_as_formula(name) else name for name in names]])
    return row if row.isascii() else BYTE_ORDER_MARK + row


def rows(cells: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in cells)
    return text.getvalue()


def curve_csv(curve: dict[str, Any]) -> str:
    fitted = {name: np.asarray(curve[name]) for name in ("observed", "fitted", "residuals")}
    shape = fitted["observed"].shape
    data = [(name, v) for name, v in curve["data"].items() if np.shape(v) == shape]
    names, columns = zip(*data, *fitted.items(), strict=True)
    return header_row(names) + rows(zip(*(np.asarray(c).tolist() for c in columns), strict=True))


def _runs_as_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return None if isinstance(value, float) and not math.isfinite(value) else value
