"""Printing a solve's iterations as they come."""

import time
from itertools import accumulate

from rich.console import Console

from boxnewton._summary import number
from solver.requests.schemas import Fields

ROWS_IN_FULL = 40
SECONDS_BETWEEN_ROWS = 0.2

# The monit's field: its heading, width and format.
_COLUMNS = {
    "niter": ("iter", 6, "d"),
    "nf": ("evals", 6, "d"),
    "f": ("f", 18, ".10e"),
    "gpjnrm": ("gradient", 9, ".2e"),
    "step": ("step", 9, ".2e"),
    "nz": ("free", 6, "d"),
    "cond": ("cond", 8, ".1e"),
    "seconds": ("seconds", 8, ".2f"),
}


def _columns_within(room: int) -> dict[str, tuple[str, int, str]]:
    """A narrow terminal loses the last columns, rather than fold each row in two."""
    ends = accumulate(width + 1 for _, width, _ in _COLUMNS.values())
    return dict(list(_COLUMNS.items())[: sum(end <= room for end in ends)])


class IterationTable:
    """Rows are appended, never redrawn, so they stay in the scrollback and suit a log.

    A long run is thinned to a few rows a second, or the terminal would set the solver's pace.
    """

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._columns = _columns_within(self._console.width)
        self._rows = 0
        self._last_row_at = 0.0
        self._skipped: Fields | None = None

    def add(self, monit: Fields) -> None:
        if self._rows < ROWS_IN_FULL or time.monotonic() > self._last_row_at + SECONDS_BETWEEN_ROWS:
            self._print(monit)
        else:
            self._skipped = monit

    def finish(self) -> None:
        if self._skipped:
            self._print(self._skipped)
        if self._rows:
            self._console.line()

    def _print(self, monit: Fields) -> None:
        if not self._rows:
            headings = (heading.rjust(width) for heading, width, _ in self._columns.values())
            self._console.out(*headings, style="bold")
        self._console.out(
            *(
                number(monit[field], spec).rjust(width)
                for field, (_, width, spec) in self._columns.items()
            )
        )
        self._rows += 1
        self._last_row_at = time.monotonic()
        self._skipped = None
