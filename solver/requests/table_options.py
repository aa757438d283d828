"""The `table` of a fit."""

from typing import Literal

from solver.requests.fields import Schema


class TableOptions(Schema):
    """Settles what a table file leaves ambiguous."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
