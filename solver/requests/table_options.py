"""The `table` of a fit."""

from typing import Annotated, Literal

from pydantic import Field

from solver.requests.fields import Integer, Schema


class TableOptions(Schema):
    """Settles what a table leaves ambiguous."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 01/02/24, in a file or in `data`."""
    header_row: Annotated[Integer, Field(ge=0)] | None = None
    """The row of the file that names the columns, counted from 1. 0 means that none does."""
    skip_rows: Annotated[Integer, Field(ge=0)] | None = None
    """Rows to pass over: at the top of the file, or below `header_row` if that is given."""
