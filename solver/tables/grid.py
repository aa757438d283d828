"""The cells of a file, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

# Only a workbook stores numbers. Text has no space around it.
Cell: TypeAlias = str | float
Row: TypeAlias = Sequence[Cell]
ALIGNED = " "


@dataclass(frozen=True, slots=True)
class Grid:
    """The rows that are not empty, and the number that each has in the file."""

    rows: Sequence[Row]
    numbers: Sequence[int]
    # None for a workbook, and ALIGNED for columns parted by spaces.
    delimiter: str | None = None
    # The code page, where it had to be guessed.
    guessed_encoding: str | None = None
