"""Turns a column of dates or times into numbers, and says how."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.objective import Array
from solver.tables.times.fields import Fields, Order
from solver.tables.times.scale import DATED, TimeScale, check_kind
from solver.tables.times.spellings import DAY
from solver.tables.times.writing import Amounts, Template, has_amounts

_ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
# A step over midnight may be this long, or a few times as long as the longest other step.
_SHORT_NIGHT = 3 * 3600
_STEPS_IN_A_NIGHT = 4


class Times(NamedTuple):
    """`meaning` goes on from "The column was read as"."""

    values: Array
    scale: TimeScale
    meaning: str


def read_times(cells: Sequence[str | None], order: Order | None = None) -> Times:
    """None is an empty cell, and gives NaN. At least one is not. Raises `TimeError`."""
    fields = Fields(cells)
    dated = fields.where([spelling.kind in DATED for spelling in fields.spellings])
    is_dated = bool(dated.mean() >= 0.5)
    check_kind(fields, is_dated)
    zoned = fields.has("zone")
    if zoned.any():
        fields.refuse(~zoned, "has no time zone, but others in its column do. Give it one.")
    offset = float(fields.offsets(0)[0]) if zoned.any() else None
    return _dates(fields, order, offset) if is_dated else _seconds(fields, offset)


def _dates(fields: Fields, given: Order | None, offset: float | None) -> Times:
    order, by_custom = (given, False) if given else fields.order()
    moments = fields.moments(order, offset or 0)
    origin = moments.min()
    fields.refuse(moments.astype("M8[Y]") < np.datetime64("0001"), "is before the year 1.")
    fields.refuse(moments.astype("M8[Y]") > np.datetime64("9999"), "is after the year 9999.")
    has_time = any(spelling.kind == "datetime" for spelling in fields.spellings)
    # 01/01/2024 fits either order, and says nothing of the dates to come.
    is_known = (
        given or (fields.has("open") & (fields.number("day") != fields.number("month"))).any()
    )
    scale = TimeScale(
        "datetime" if has_time else "date",
        Template.of(fields, order, _zone(fields)),
        origin.item(),
        order if is_known else None,
        offset,
    )
    meaning = f"days since {scale.describe()['origin'].replace('T', ' ')}."
    if by_custom:
        meaning += f" Its order was taken to be {_ORDER_NAMES[order]}. If not, set table.dates."
    if _is_half_converted(fields):
        meaning += (
            " Only its dates with a day above 12 begin with the day or the month. A spreadsheet "
            "may have swapped the two in the others: check them."
        )
    return Times(fields.spread((moments - origin) / np.timedelta64(1, "D")), scale, meaning)


def _is_half_converted(fields: Fields) -> bool:
    """As when a spreadsheet that expects the other order has made dates of the cells it could."""
    is_open = fields.has("open")
    is_late = np.maximum(fields.number("day"), fields.number("month")) > 12
    return bool(is_open.any() and not is_open.all() and (is_open == is_late).all())


def _seconds(fields: Fields, offset: float | None) -> Times:
    seconds, spellings = fields.seconds(), fields.spellings
    is_clock = all(spelling.kind == "clock" for spelling in spellings) and seconds.max() <= DAY
    seconds += (offset or 0) - fields.offsets(offset or 0)
    nights = _nights(seconds) if is_clock else np.zeros(len(seconds))
    seconds += DAY * nights
    scale = TimeScale(
        "clock" if is_clock else "duration",
        Amounts.of(spellings)
        if all(map(has_amounts, spellings))
        else Template.of(fields, "dmy", _zone(fields)),
        offset=offset,
        night=(float(seconds.min()), float(seconds.max())) if nights.any() else None,
    )
    at = int((seconds != 0).argmax())
    meaning = f"seconds: '{fields.cells[at]}' is {seconds[at]:.12g}."
    if all(spelling.outline.replace("0", "") == ":" for spelling in spellings):
        meaning += " These are hours and minutes. Write minutes and seconds as 0:05:30."
    if nights.any():
        after = fields.cells[int(np.flatnonzero(nights == 1)[0 if nights[0] == 0 else -1])]
        meaning += f" The times pass midnight, so '{after}' is on the next day."
    elif is_clock and (np.diff(seconds) < 0).any() and (np.diff(seconds) > 0).any():
        meaning += " They are not in order, so all were taken to be on one day."
    return Times(fields.spread(seconds), scale, meaning)


def _nights(seconds: Array) -> Array:
    """The midnights before each time, if the times are a log that runs in either direction."""
    for direction in (1, -1):
        steps = np.diff(seconds[::direction])
        back = steps < 0
        usual = _STEPS_IN_A_NIGHT * steps.max(initial=0)
        if direction < 0 and steps.max(initial=0) > DAY / 2:
            break
        if (steps[back] + DAY <= min(max(usual, _SHORT_NIGHT), DAY / 2 - 1)).all():
            return np.append(0.0, np.cumsum(back))[::direction]
    return np.zeros(len(seconds))


def _zone(fields: Fields) -> str:
    """As the first cell has it."""
    return fields.cells[0][slice(*fields.spellings[0].spans.get("zone", (0, 0)))]
