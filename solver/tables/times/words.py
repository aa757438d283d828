"""The names of months, weekdays and time zones."""

import unicodedata
from collections.abc import Iterable
from functools import cache

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber märz april mai juni juli august september oktober november dezember",
    "jan feb mrz apr mai jun jul aug sep okt nov dez",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "januari februari mars april maj juni juli augusti september oktober november december",
    "januar februar marts april maj juni juli august september oktober november december",
    "januar februar mars april mai juni juli august september oktober november desember",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada "
    "grudnia",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad "
    "grudzień",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
    "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
)
# For each, its languages, and the fewest letters of an abbreviation.
_NAMES = {"month": (_MONTHS, 3), "weekday": (_WEEKDAYS, 2)}

# Hours ahead of UTC. CST and CDT are North America's, as in an e-mail's date.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1}
ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}


def number_of(field: str, word: str) -> int | None:
    """Which month or weekday a word names or abbreviates, from 1."""
    found = _numbers(field).get(_bare(word), ())
    return next(iter(found)) if len(found) == 1 else None


def names_like(field: str, words: Iterable[str]) -> tuple[str, ...]:
    """Every month or weekday as these words are written: in their language, length and case."""
    seen = {number: word for word in words if (number := number_of(field, word))}

    def agreement(names: list[str]) -> int:
        return sum(_bare(names[n - 1]).startswith(_bare(word)) for n, word in seen.items())

    names = max((language.split() for language in _NAMES[field][0]), key=agreement)
    short = [word for n, word in seen.items() if len(_bare(word)) < len(names[n - 1])]
    like = min(short or seen.values(), key=len)
    if short:
        size = len(like.rstrip("."))
        cut = [name[:size] for name in names]
        names = [
            own + like[size:] if number_of(field, own) else name
            for own, name in zip(cut, names, strict=True)
        ]
    case = str.upper if like.isupper() else str.title if like[0].isupper() else str.lower
    return tuple(seen.get(number) or case(name) for number, name in enumerate(names, 1))


@cache
def _numbers(field: str) -> dict[str, set[int]]:
    languages, shortest = _NAMES[field]
    numbers: dict[str, set[int]] = {}
    for language in languages:
        taken: dict[str, set[int]] = {}
        for number, name in enumerate(map(_bare, language.split()), 1):
            for size in range(shortest, len(name) + 1):
                taken.setdefault(name[:size], set()).add(number)
        # Where two languages abbreviate alike, the first has the word.
        numbers = taken | numbers
    return numbers


def _bare(word: str) -> str:
    letters = unicodedata.normalize("NFD", word.casefold().rstrip("."))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
