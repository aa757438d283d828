"""What a user says of a table, where its file leaves a doubt."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from solver.tables.times import Order


@dataclass(frozen=True)
class Hints:
    """A request's `table`."""

    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    dates: Order | None = None
    header_row: int | None = None
    skip_rows: int | Collection[int] | None = None

    @property
    def passes_any(self) -> bool:
        return bool(self.header_row or self.skip_rows)

    def passes(self, row: int) -> bool:
        """Whether the row with this number is not to be read."""
        header = self.header_row or 0
        if isinstance(self.skip_rows, int):
            return row != header and row <= header + self.skip_rows
        return row < header or row in self._listed

    @cached_property
    def _listed(self) -> frozenset[int]:
        return frozenset(self.skip_rows if isinstance(self.skip_rows, Collection) else ())
