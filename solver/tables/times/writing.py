"""Writes a date or a time as the cells of a column are written."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

from solver.tables.times.fields import ORDERS, Fields, Order
from solver.tables.times.spellings import HALVES, UNITS, Spelling
from solver.tables.times.words import names_like

_WRITTEN = ("weekday", "year", "quarter", "month", "day", "ordinal", "half", "sign", *UNITS)
_ISO_LETTERS = {"weeks": "W", "days": "D", "hour": "H", "minute": "M", "second": "S"}
_ORDINALS = {1: "st", 2: "nd", 3: "rd", 21: "st", 22: "nd", 23: "rd", 31: "st"}


class _Slot(NamedTuple):
    """A field and the text before it. With `names`, its value is an index into them."""

    before: str
    field: str
    width: int
    names: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Template:
    """Fields in fixed places, as in 31 Dec 2024 18:30 and 36:15:00."""

    slots: tuple[_Slot, ...]
    end: str
    mark: str
    decimals: int

    @classmethod
    def of(cls, fields: Fields, order: Order, zone: str) -> Self:
        """From the fullest spelling, with this zone in place of its own."""
        like = max(fields.spellings, key=_detail)
        meanings = dict(zip(ORDERS[order], ORDERS["dmy"], strict=True))
        meanings = meanings if "open" in like.spans else {}
        slots, at = [], 0
        for field in sorted(like.spans.keys() & {*_WRITTEN, "zone"}, key=like.spans.__getitem__):
            start, end = like.spans[field]
            texts = [text for spelling in fields.spellings if (text := spelling.text(field))]
            width = min(len(text.replace(",", ".").partition(".")[0].lstrip("-")) for text in texts)
            names = (zone,) if field == "zone" else _names(field, like.text(field), texts)
            if field != "sign":
                slots.append(
                    _Slot(like.outline[at:start], meanings.get(field, field), width, names)
                )
            at = end
        second = like.text("second")
        return cls(tuple(slots), like.outline[at:], second[2:3], len(second[3:]))

    @property
    def step(self) -> float | None:
        """The seconds that its last digit stands for. None for a date alone."""
        sizes = [UNITS[slot.field] for slot in self.slots if slot.field in UNITS]
        return min(sizes) / 10.0**self.decimals if sizes else None

    def moment(self, moment: datetime) -> str:
        values = {
            "weekday": moment.weekday(),
            "year": moment.year,
            "quarter": (moment.month + 2) // 3,
            "month": moment.month,
            "day": moment.day,
            "ordinal": moment.day,
            "hour": moment.hour,
            "minute": moment.minute,
            "second": moment.second,
        }
        return self._filled(values, moment.microsecond * 10**self.decimals // 10**6)

    def seconds(self, seconds: float) -> str:
        """The largest field takes all that the others leave, as the hours of 36:15:00 do."""
        step, per_second = self.step or 1.0, 10**self.decimals
        fields = [slot.field for slot in self.slots if slot.field in UNITS]
        ticks = round(round(seconds / step) * step * per_second)
        sign = "-" if ticks < 0 and "days" not in fields else ""
        rest, fraction = divmod(-ticks if sign else ticks, per_second)
        values = {}
        for field in fields:
            values[field], rest = divmod(rest, int(UNITS[field]))
        return sign + self._filled(values, fraction)

    def _filled(self, values: dict[str, int], fraction: int) -> str:
        if any(slot.field == "half" for slot in self.slots):
            hour = values["hour"]
            values |= {"half": hour // 12 % 2, "hour": hour % 12 or 12}
        parts = []
        for before, field, width, names in self.slots:
            value = values.get(field, 0)
            value = value % 100 if (field, width) == ("year", 2) else value
            parts += [before, names[value] if names else f"{value:0{width}}"]
            if field == "second" and self.decimals:
                parts += [self.mark, f"{fraction:0{self.decimals}}"]
        return "".join(parts) + self.end


@dataclass(frozen=True, slots=True)
class Amounts:
    """A duration in those units that it needs, as in 1h 30m and PT15M."""

    units: tuple[tuple[str, str], ...]
    between: str
    is_iso: bool

    @classmethod
    def of(cls, spellings: list[Spelling]) -> Self:
        is_iso = "iso" in spellings[0].spans
        words = {
            unit: _ISO_LETTERS.get(unit, "") if is_iso else max(texts, key=len)
            for unit in UNITS
            if (texts := [s.text(f"{unit}_unit") for s in spellings if unit in s.spans])
        }
        units = tuple((unit, word) for unit, word in words.items() if word)
        between = " " if any(" 0" in spelling.outline for spelling in spellings) else ""
        return cls(units, between, is_iso)

    def seconds(self, seconds: float) -> str:
        rest = round(abs(seconds) * 1e9)
        parts: dict[str, str] = {}
        for unit, word in self.units:
            size, is_last = round(UNITS[unit] * 1e9), unit == self.units[-1][0]
            amount = rest / size if is_last else rest // size
            rest %= size
            if amount or (is_last and not parts):
                parts[unit] = f"{amount:.6f}".rstrip("0").rstrip(".") + word
        sign = "-" if seconds < 0 else ""
        if not self.is_iso:
            return sign + self.between.join(parts.values())
        days = parts.pop("weeks", "") + parts.pop("days", "")
        return f"{sign}P{days}{'T' if parts else ''}{''.join(parts.values())}"


def has_amounts(spelling: Spelling) -> bool:
    return spelling.kind == "duration" and ":" not in spelling.outline


def _detail(spelling: Spelling) -> tuple[bool, int, int]:
    count = len(spelling.spans.keys() & {*_WRITTEN} - {"sign"})
    return not has_amounts(spelling), count, len(spelling.text("second"))


def _names(field: str, like: str, texts: list[str]) -> tuple[str, ...]:
    if field == "half":
        return tuple(word.upper() if like.isupper() else word for word in HALVES[like.lower()])
    if field == "ordinal":
        english = like.lower() in {"th", *_ORDINALS.values()}
        return tuple(_ORDINALS.get(n, "th") if english else like * (n == 1) for n in range(32))
    if field == "weekday":
        return names_like(field, texts)
    return ("", *names_like(field, texts)) if field == "month" and like[0] != "0" else ()
