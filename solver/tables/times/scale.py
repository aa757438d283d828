"""What the numbers of a column of dates or times stand for."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from solver.objective import Array
from solver.tables.times.fields import Fields, Order
from solver.tables.times.spellings import DAY, Kind
from solver.tables.times.writing import Amounts, Template

DATED = ("date", "datetime")


@dataclass(frozen=True, slots=True)
class TimeScale:
    """Days since `origin` for dates, and seconds for clock times and durations."""

    kind: Kind
    writer: Template | Amounts
    origin: datetime | None = None
    # None if no cell of the column showed it.
    order: Order | None = None
    # The column's time zone, in seconds ahead of UTC.
    offset: float | None = None
    # The first and the last of clock times that pass midnight.
    night: tuple[float, float] | None = None

    def read(self, cells: Sequence[str | None]) -> Array:
        """Further values on this scale, in any spelling. None gives NaN. Raises `TimeError`."""
        if all(cell is None for cell in cells):
            return np.full(len(cells), np.nan)
        fields = Fields(cells)
        check_kind(fields, self.origin is not None)
        if self.origin is not None:
            moments = fields.moments(self.order or fields.order()[0], self.offset or 0)
            days = (moments - np.datetime64(self.origin)) / np.timedelta64(1, "D")
            return fields.spread(days)
        seconds = fields.seconds() + (self.offset or 0) - fields.offsets(self.offset or 0)
        if self.night is not None:
            first, last = self.night
            seconds += DAY * ((seconds < first) & (seconds + DAY - last < first - seconds))
        return fields.spread(seconds)

    def write(self, values: Iterable[float]) -> list[str | None]:
        """To the column's last digit. None for a value that is no date or time."""
        return [self._written(float(value)) for value in values]

    def describe(self) -> dict[str, Any]:
        """For an axis. `origin` is in ISO 8601, with a zone only if the column has one."""
        origin = self.origin
        if origin is not None and self.offset is not None:
            origin = origin.replace(tzinfo=timezone(timedelta(seconds=self.offset)))
        return {
            "kind": self.kind,
            "unit": "seconds" if origin is None else "days",
            "origin": origin and (origin.date() if self.kind == "date" else origin).isoformat(),
        }

    def _written(self, value: float) -> str | None:
        if not math.isfinite(value) or abs(value) > 1e15:
            return None
        if isinstance(self.writer, Amounts):
            return self.writer.seconds(value)
        step = self.writer.step
        if self.origin is None:
            wraps = self.kind == "clock" and (self.night is not None or not 0 <= value <= DAY)
            rounded = round(value / (step or 1)) * (step or 1)
            return self.writer.seconds(rounded % DAY if wraps else value)
        try:
            # The template cuts off what it cannot show: a date is the day in which a moment falls.
            moment = self.origin + timedelta(days=value) + timedelta(seconds=(step or 1e-3) / 2)
        except OverflowError:
            return None
        return self.writer.moment(moment)


def check_kind(fields: Fields, is_dated: bool) -> None:
    others = fields.where([(spelling.kind in DATED) != is_dated for spelling in fields.spellings])
    fields.refuse(
        others,
        "has no date, but the column holds dates. Write its date too."
        if is_dated
        else "is a date, but the column holds clock times or durations. Write them all alike.",
    )
