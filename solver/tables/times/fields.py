"""The years, months, hours and so on of a column of cells, and the times that they add up to."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver.objective import Array
from solver.tables.times.spellings import (
    HALVES,
    LONGEST,
    OUTLINE,
    PLAIN,
    UNITS,
    Spelling,
    spelling_of,
)
from solver.tables.times.words import ZONES, number_of

Order: TypeAlias = Literal["dmy", "mdy", "ymd"]
Mask: TypeAlias = NDArray[np.bool_]
Moments: TypeAlias = NDArray[np.datetime64]

# The fields that hold the day, the month and the year, of a date whose order is open.
ORDERS: dict[Order, tuple[str, str, str]] = {
    "dmy": ("day", "month", "year"),
    "mdy": ("month", "day", "year"),
    "ymd": ("year", "month", "day"),
}
_FIRST_SHORT_YEAR = 1950


class TimeError(ValueError):
    """The cell at `index` is at fault. `reason` goes on from its text, and `option` mends it."""

    def __init__(self, index: int, reason: str, option: str | None = None) -> None:
        super().__init__(index, reason, option)
        self.index = index
        self.reason = reason
        self.option = option


class Fields:
    """Of the cells that are not None. `places` has their indices among all."""

    def __init__(self, cells: Sequence[str | None]) -> None:
        self.size = len(cells)
        self.places = [i for i, cell in enumerate(cells) if cell is not None]
        self.cells = [cell.strip()[: LONGEST + 1] for cell in cells if cell is not None]
        # Translating one long text is many times quicker than each cell.
        joined = "\0".join(cell.replace("\0", "?") for cell in self.cells).translate(PLAIN)
        self._plain = joined.split("\0")
        seen: dict[str, int] = {}
        outlines = joined.translate(OUTLINE).split("\0")
        self._which = np.array([seen.setdefault(outline, len(seen)) for outline in outlines])
        self.spellings: list[Spelling] = []
        for outline in seen:
            if (spelling := spelling_of(outline)) is None:
                raise TimeError(
                    self.places[outlines.index(outline)],
                    "is not a date or a time that can be read. Write it as 2024-12-31, "
                    "2024-12-31 18:30 or 18:30:00, or empty the cell to leave its row out.",
                )
            self.spellings.append(spelling)

    def refuse(self, faulty: Mask, reason: str) -> None:
        if faulty.any():
            raise TimeError(self.places[faulty.argmax()], reason)

    def where(self, by_spelling: Sequence[bool]) -> Mask:
        """For each cell, the answer given for its spelling."""
        answers: Mask = np.array(by_spelling, dtype=bool)[self._which]
        return answers

    def has(self, field: str) -> Mask:
        return self.where([field in spelling.spans for spelling in self.spellings])

    def number(self, field: str) -> Array:
        """0 where a cell has no such field."""
        texts = [spelling.text(field) for spelling in self.spellings]
        values = np.zeros(len(self._which))
        if not any(texts):
            return values
        spans = np.array([spelling.spans.get(field, (0, 0)) for spelling in self.spellings])
        start, end = spans[self._which].T
        rows = np.arange(len(values))
        for step in range(max(map(len, texts))):
            digit = self._digits[rows, np.minimum(start + step, self._digits.shape[1] - 1)]
            values = np.where((start + step < end) & (digit < 10), values * 10 + digit, values)
        named = [(number_of(field, text) or 0) if text[:1].isalpha() else 0 for text in texts]
        return values / self._floats([_divisor(text) for text in texts]) + self._floats(named)

    def seconds(self) -> Array:
        """Each duration, or time of day."""
        parts = {unit: self.number(unit) for unit in UNITS}
        halves = [spelling.text("half").lower() for spelling in self.spellings]
        later = self._floats([12 * HALVES[half].index(half) if half else 0 for half in halves])
        is_clock = self.where([spelling.kind != "duration" for spelling in self.spellings])
        has_colon = self.where([":" in spelling.outline for spelling in self.spellings])
        in_halves, hour = self.has("half"), parts["hour"]
        overflows = (parts["second"] >= 61) | (self.has("hour") & (parts["minute"] >= 60))
        self.refuse(
            ((is_clock | has_colon) & overflows) | (in_halves & (hour > 12)),
            "is not a possible time. Correct it, or empty the cell to leave its row out.",
        )
        parts["hour"] = np.where(in_halves, hour % 12 + later, hour)
        total: Array = np.sum([parts[unit] * size for unit, size in UNITS.items()], axis=0)
        return total * self._floats([-1 if s.text("sign") == "-" else 1 for s in self.spellings])

    def offsets(self, default: float) -> Array:
        """Each cell's zone, in seconds ahead of UTC."""
        named = [ZONES.get(spelling.text("zone_name").lower(), 0) for spelling in self.spellings]
        signs = [-1 if spelling.text("zone_sign") == "-" else 1 for spelling in self.spellings]
        written = self.number("zone_hour") * 3600 + self.number("zone_minute") * 60
        offsets = self._floats(named) * 3600 + self._floats(signs) * written
        self.refuse(abs(offsets) > 18 * 3600, "has no possible time zone. Correct it.")
        return np.where(self.has("zone"), offsets, default)

    def days(self, order: Order) -> Moments:
        """NaT where there is no such day."""
        is_open = self.has("open")
        written = {field: self.number(field).astype(int) for field in ORDERS[order]}
        day, month, year = (
            np.where(is_open, written[there], written[field])
            for field, there in zip(ORDERS["dmy"], ORDERS[order], strict=True)
        )
        day = np.where(self.has("day"), day, 1)
        month = np.where(self.has("quarter"), 3 * self.number("quarter").astype(int) - 2, month)
        is_short = self.where([len(spelling.text("year")) == 2 for spelling in self.spellings])
        year = np.where(is_short, _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100, year)
        months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
        days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
        exists = (year >= 1) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
        return np.where(exists, days, np.datetime64("NaT", "D"))

    def order(self) -> tuple[Order, bool]:
        """The order of dates such as 01/02/2024, and whether custom alone has settled it."""
        is_open = self.has("open")
        if not is_open.any():
            return "dmy", False
        marks = {s.text("open") + s.text("year") for s in self.spellings if "open" in s.spans}
        all_short = all(len(mark) == 3 for mark in marks)
        days = {order: self.days(order)[is_open] for order in ORDERS if all_short or order != "ymd"}
        possible = [order for order in days if not np.isnat(days[order]).any()]
        if not possible:  # `moments` then refuses the odd one out
            return min(days, key=lambda order: np.isnat(days[order]).sum()), False
        best = possible[0]
        rivals = [order for order in possible if (days[order] != days[best]).any()]
        # Few write a short year first, and nobody the month first between points.
        doubts = [
            order
            for order in rivals
            if (order == "ymd" and np.ptp(days[order]) < np.ptp(days[best]))
            or (order == "mdy" and any(mark[0] != "." for mark in marks))
        ]
        if doubts:
            other = days[doubts[0]]
            at = int((other != days[best]).argmax())
            raise TimeError(
                self.places[np.flatnonzero(is_open)[at]],
                f"may be {days[best][at].item():%d %B %Y} or {other[at].item():%d %B %Y}. "
                f'Set table.dates to "{best}" for the first, or "{doubts[0]}" for the second.',
                "table.dates",
            )
        return best, bool(rivals)

    def moments(self, order: Order, offset: float) -> Moments:
        """As a clock that is `offset` seconds ahead of UTC shows them."""
        days, seconds = self.days(order), self.seconds()
        self.refuse(
            np.isnat(days) & self.has("open"),
            f'is not in the calendar if its order is "{order}". Write all dates in one order, '
            "and give that as table.dates.",
        )
        self.refuse(
            np.isnat(days) | (seconds > UNITS["days"] + 1),
            "is not in the calendar. Correct it, or empty the cell to leave its row out.",
        )
        seconds += offset - self.offsets(offset)
        instants: NDArray[np.datetime64] = days.astype("M8[us]") + np.rint(seconds * 1e6).astype(
            "m8[us]"
        )
        return instants

    def spread(self, values: Array) -> Array:
        """One value for each of all the cells, with NaN for an empty one."""
        spread = np.full(self.size, np.nan)
        spread[self.places] = values
        return spread

    def _floats(self, by_spelling: Sequence[float]) -> Array:
        values: Array = np.array(by_spelling, dtype=float)[self._which]
        return values

    @cached_property
    def _digits(self) -> NDArray[np.uint8]:
        """A row for each cell, with 10 for a character that is no digit."""
        codes = np.array(self._plain).view(np.uint32).reshape(len(self._plain), -1)
        digits: NDArray[np.uint8] = np.minimum(codes - np.uint32(ord("0")), 10).astype(np.uint8)
        return digits


def _divisor(number: str) -> float:
    """What turns a number's digits into its value."""
    decimals = len(number.replace(",", ".").partition(".")[2])
    return (-1.0 if number.startswith("-") else 1.0) * 10.0**decimals
