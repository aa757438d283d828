"""Where the fields of a date or a time stand in a cell.

The patterns match a cell's outline, in which every digit is 0. A long column has few outlines.
"""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal, TypeAlias

from solver.tables.times.words import ZONES, number_of

Kind: TypeAlias = Literal["date", "datetime", "clock", "duration"]

LONGEST = 64
DAY = 86_400
PLAIN = str.maketrans(
    "０１２３４５６７８９：／－．−–‑\xa0\u202f\u2009\t\n", "0123456789:/-.---     "
)
OUTLINE = str.maketrans("123456789", "0" * 9)
# The fields of a duration, in seconds.
UNITS: dict[str, float] = {"weeks": 604_800, "days": DAY, "hour": 3600, "minute": 60, "second": 1}
UNITS |= {"milli": 1e-3, "micro": 1e-6}

_WORD = r"[^\W\d_]{3,12}"
_WEEKDAY = r"(?:(?P<weekday>[^\W\d_]{2,10}\.?),? )??"
_DAY = r"(?P<day>00?)(?P<ordinal>st|nd|rd|th|er|º)?"
_MONTH = rf"(?P<month>{_WORD}\.?)"
_YEAR = r"(?P<year>0000|00)(?: ?[гr]\.)?"
_GAP = r"(?:[-/.,]? {0,2}| de | of )"
# Only here may the first two numbers be either way round.
_OPEN_DATE = rf"(?P<day>00?)(?P<open>[-/.]) ?(?P<month>00?)(?P=open) ?{_YEAR}\.?"
_DATES = (
    r"(?P<year>0000)[-/.] ?(?P<month>00?)[-/.] ?(?P<day>00?)\.?",
    r"(?P<year>0000) ?[年년] ?(?P<month>00?) ?[月월] ?(?P<day>00?) ?[日일]",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T_ ]0)",
    _OPEN_DATE,
    rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
    rf"{_MONTH}{_GAP}{_DAY}(?!0){_GAP}{_YEAR}",
    rf"(?P<year>0000){_GAP}{_MONTH}{_GAP}{_DAY}",
)
_PERIODS = (
    r"(?P<year>0000)[-/M](?P<month>00?)",
    r"(?P<year>0000) ?[年년] ?(?P<month>00?) ?[月월]",
    r"(?P<month>00?)[-/](?P<year>0000)",
    rf"{_MONTH}{_GAP}(?P<year>0000)",
    rf"{_MONTH}-(?P<year>00)",  # as a spreadsheet shows a month
    rf"(?P<year>0000){_GAP}{_MONTH}",
    r"(?P<year>0000)[- ]?Q(?P<quarter>0)",
    r"Q(?P<quarter>0)[-/ ](?P<year>0000)",
)
_SECOND = r"(?P<second>00(?:[.,]0{1,9})?)"
_HALVES = (("am", "pm"), ("a.m.", "p.m."), ("a. m.", "p. m."))
_HALVES_BEFORE = (("午前", "午後"), ("上午", "下午"), ("오전", "오후"))
HALVES = {word: pair for pair in (*_HALVES, *_HALVES_BEFORE) for word in pair}
_HALF = "(?P<half>" + "|".join(map(re.escape, HALVES)) + ")"
_ZONE = (
    rf"(?: ?(?P<zone>(?P<zone_name>{'|'.join(ZONES)})|(?:UTC|GMT)?(?P<zone_sign>[-+])"
    r"(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?: [A-Z]{3,4})?))?"
)
_CLOCKS = (
    rf"(?P<hour>00?):(?P<minute>00)(?::{_SECOND})?(?: ?{_HALF}| Uhr)?{_ZONE}",
    rf"(?P<hour>00?) ?{_HALF}",
    rf"{_HALF} ?(?P<hour>00?):(?P<minute>00)(?::{_SECOND})?",
    r"(?P<hour>00?)[時时시] ?(?P<minute>00?)[分분](?: ?(?P<second>00?)[秒초])?",
    r"(?P<hour>00?)h(?P<minute>00)",
)
# With no date before it, this could be a number or a date.
_BARE_CLOCK = rf"(?P<hour>00)[-.]?(?P<minute>00)(?:[-.]?{_SECOND})?{_ZONE}"
_BEFORE_CLOCK = r"(?:[T_]|,? {1,2}| at |(?<=日))"
_CTIME = (
    rf"{_WEEKDAY}{_MONTH} {{1,2}}{_DAY} (?P<hour>00):(?P<minute>00):{_SECOND}{_ZONE} "
    r"(?P<year>0000)"
)
_STOPWATCHES = (
    rf"(?P<sign>[-+])?(?P<hour>0{{1,6}}):(?P<minute>00)(?::{_SECOND})?",
    r"(?P<sign>[-+])?(?P<minute>0{1,6}):(?P<second>00[.,]0{1,9})",
    # As in pandas and Python, the sign of "-1 days +23:00:00" is that of the days alone.
    rf"(?P<days>-?0{{1,6}})(?: days?,? \+?| ?d |[-.])(?P<hour>00?):(?P<minute>00):{_SECOND}",
)
# A comma before three digits may part thousands.
_AMOUNT = r"0{1,9}(?:\.0{1,9}|,(?!000\D)0{1,9})?"
_UNIT_WORDS = {
    "weeks": "weeks?|wks?",
    "days": "days?|(?-i:d)",
    "hour": "hours?|hrs?|(?-i:h)",
    "minute": "minutes?|mins?|(?-i:m)",
    "second": "seconds?|secs?|(?-i:s)",
    "milli": "(?-i:ms)",
    "micro": "(?-i:[uµμ]s)",
}
_WITH_UNITS = r"(?P<sign>-)?(?=0)" + "".join(
    rf"(?:(?P<{unit}>{_AMOUNT})(?P<{unit}_unit> ?(?:{words}))(?:,? )?)?"
    for unit, words in _UNIT_WORDS.items()
)
_ISO_DURATION = (
    rf"(?P<sign>-)?(?P<iso>P)(?=T?0)(?:(?P<weeks>{_AMOUNT})W)?(?:(?P<days>{_AMOUNT})D)?"
    rf"(?:T(?:(?P<hour>{_AMOUNT})H)?(?:(?P<minute>{_AMOUNT})M)?(?:(?P<second>{_AMOUNT})S)?)?"
)


@dataclass(frozen=True, slots=True)
class Spelling:
    """`spans` has the place of each field in the `outline`."""

    kind: Kind
    outline: str
    spans: dict[str, tuple[int, int]]

    def text(self, field: str) -> str:
        """Empty if it has no such field."""
        return self.outline[slice(*self.spans.get(field, (0, 0)))]


def time_kind(cell: str) -> Kind | None:
    """What the cell is written as, whether or not there is such a day or hour."""
    spelling = (
        spelling_of(cell.translate(PLAIN).translate(OUTLINE)) if len(cell) <= LONGEST else None
    )
    return spelling.kind if spelling else None


@lru_cache(maxsize=1024)
def spelling_of(outline: str) -> Spelling | None:
    if "0" not in outline:
        return None
    for kind, pattern in _patterns():
        if (found := _compiled(pattern).fullmatch(outline)) and _has_known_words(found):
            spans = {name: found.span(name) for name, text in found.groupdict().items() if text}
            return Spelling(kind, outline, spans)
    return None


def _has_known_words(found: re.Match[str]) -> bool:
    words = ((field, found.groupdict().get(field)) for field in ("month", "weekday"))
    return all(not word or word[0] == "0" or number_of(field, word) for field, word in words)


@cache
def _patterns() -> list[tuple[Kind, str]]:
    patterns: list[tuple[Kind, str]] = [("date", _WEEKDAY + date) for date in _DATES]
    patterns += [("clock", clock) for clock in _CLOCKS]
    patterns += [("duration", each) for each in (*_STOPWATCHES, _WITH_UNITS, _ISO_DURATION)]
    patterns += [("date", period) for period in _PERIODS]
    patterns += [
        ("datetime", _WEEKDAY + date + _BEFORE_CLOCK + clock)
        for clock in (*_CLOCKS, _BARE_CLOCK)
        for date in _DATES
    ]
    return [*patterns, ("datetime", _CTIME)]


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """Each when it is first needed, since most requests have no dates."""
    return re.compile(pattern, re.IGNORECASE)
