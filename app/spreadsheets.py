"""CSV that a spreadsheet opens correctly, and in which a user's names and words stay text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

BYTE_ORDER_MARK = "\ufeff"
# A spreadsheet that splits at semicolons or tabs takes our quotes for text, so that any of these
# may start a cell.
_FORMULA_START = re.compile(r'^(?=\s*[-=+@]|[\t\r])|(?<=[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[-=+@])')
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def header_row(names: Sequence[str]) -> str:
    """Excel needs the mark to read UTF-8, but other readers trip on it: add it only if needed."""
    row = ",".join(map(_name_cell, names)) + "\r\n"
    return row if row.isascii() else BYTE_ORDER_MARK + row


def rows(cells: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in cells)
    return text.getvalue()


def curve_csv(curve: dict[str, Any]) -> str:
    fitted = {name: np.asarray(curve[name]) for name in ("observed", "fitted", "residuals")}
    shape = fitted["observed"].shape
    shown = (curve["data"] | curve.get("written", {})).items()  # an older service has no dates
    listed = ((name, values) for name, values in shown if isinstance(values, list | np.ndarray))
    data = [(name, values) for name, values in listed if np.shape(values) == shape]
    names, columns = zip(*data, *fitted.items(), strict=True)
    return header_row(names) + rows(zip(*(np.asarray(c).tolist() for c in columns), strict=True))


def groups_csv(groups: dict[str, Any], variables: Sequence[str] | None) -> str:
    """A row for each group, with each estimate beside its standard error."""
    names = variables or [f"x[{place}]" for place in range(len(groups["x"][0]))]
    values, errors = (zip(*groups[field], strict=True) for field in ("x", "standard_errors"))
    estimates = list(zip(names, values, errors, strict=True))
    for name, derived in (groups.get("derived") or {}).items():
        estimates.append((name, derived["values"], derived["standard_errors"]))
    table = [("group", groups["keys"]), *((n, groups[n]) for n in ("success", "f", "r_squared"))]
    for name, value, error in estimates:
        table += [(name, value), (f"{name} standard error", error)]
    header, columns = zip(*table, strict=True)
    return header_row(header) + rows(zip(*columns, strict=True))


def _name_cell(name: str) -> str:
    inert = _FORMULA_START.sub("'", name)
    return '"' + inert.replace('"', '""') + '"' if _NEEDS_QUOTES.search(inert) else inert


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _FORMULA_START.sub("'", value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
