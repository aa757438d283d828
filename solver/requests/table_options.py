"""The `table` of a fit."""

from typing import Annotated, Literal

from pydantic import Field

from solver.requests.fields import FAIL_FAST, Integer, Schema

_Count = Annotated[Integer, Field(ge=0)]
_Row = Annotated[Integer, Field(ge=1)]


class TableOptions(Schema):
    """Settles what a table leaves ambiguous."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 01/02/24, in a file or in `data`."""
    header_row: _Count | None = None
    """The row of the file that names the columns, counted from 1. 0 means that none does."""
    skip_rows: _Count | Annotated[list[_Row], FAIL_FAST] | None = None
    """Rows to pass over: their numbers, or how many at the top, or below `header_row` if given."""
