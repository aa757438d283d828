"""What a user says of a table, where its file leaves a doubt."""

from dataclasses import dataclass

from solver.tables.times import Order


@dataclass(frozen=True, slots=True)
class Hints:
    """A request's `table`."""

    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    dates: Order | None = None
    header_row: int | None = None
    skip_rows: int | None = None
