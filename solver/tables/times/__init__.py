"""Dates, date-times, clock times and durations: text → numbers → text.

`spellings` finds the fields in a cell, `fields` reads them for a whole column, `reading` settles
what they mean, and the `scale` that it returns converts later values in both directions.
"""

from solver.tables.times.fields import Order, TimeError
from solver.tables.times.reading import Times, read_times
from solver.tables.times.scale import TimeScale
from solver.tables.times.spellings import time_kind

__all__ = ["Order", "TimeError", "TimeScale", "Times", "read_times", "time_kind"]
