"""Which known name a misspelt one was meant to be. No guess is better than a wrong one."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import islice

_MOST_COMPARED = 2_000  # names; a refusal must stay quick when there are 250,000
_LONGEST = 60
_SHORTEST_WORD = 4  # a shorter name with one letter changed is simply another name
_LONG_WORD, _ALIKE = 8, 0.85
_PARTING = re.compile(r"[\s_-]")
_NOT_DIGIT = re.compile(r"\D")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """For names that people choose, such as those of columns, fields and groups."""
    return _only_match(name, known, (str.__eq__, _is_slip, _is_one_letter_off, _is_much_alike))


def nearest_function(name: str, known: Iterable[str]) -> str | None:
    """Stricter, since one letter often makes another function: sind, erfi, normpdf, arccot."""
    return _only_match(name, known, (str.__eq__, _is_slip))


def _only_match(
    name: str, known: Iterable[str], tests: Iterable[Callable[[str, str], bool]]
) -> str | None:
    """By the first test that any name passes, unless several do."""
    typed = _folded(name)
    folded = {candidate: _folded(candidate) for candidate in islice(known, _MOST_COMPARED)}
    for test in tests:
        if matches := [candidate for candidate, meant in folded.items() if test(typed, meant)]:
            return matches[0] if len(matches) == 1 else None
    return None


def _folded(name: str) -> str:
    """Without its letter case, what parts its words, and a unit as in Mass (kg)."""
    plain = unicodedata.normalize("NFKC", name[:_LONGEST]).casefold()
    return _PARTING.sub("", plain.partition(" (")[0])


def _difference(typed: str, meant: str) -> tuple[str, str, str, str]:
    """What they begin with, what stands next in each, and what they end with."""
    head = _common_start(typed, meant)
    typed, meant = typed[len(head) :], meant[len(head) :]
    tail = _common_start(typed[::-1], meant[::-1])[::-1]
    return head, typed.removesuffix(tail), meant.removesuffix(tail), tail


def _common_start(one: str, other: str) -> str:
    differing = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return one[: next(differing, len(other))]


def _is_slip(typed: str, meant: str) -> bool:
    """Two letters swapped, one doubled, or one dropped from the middle of a word."""
    head, wrong, right, tail = _difference(typed, meant)
    if not (wrong + right).isalpha():
        return False
    if len(wrong) == 2:
        return wrong == right[::-1] and bool(head or tail)
    if not right:
        return wrong == head[-1:]
    return not wrong and len(right) == 1 and bool(head and tail) and len(meant) >= _SHORTEST_WORD


def _is_one_letter_off(typed: str, meant: str) -> bool:
    """Not the first, which tells xtol from ftol, nor a digit, which tells k1 from k2."""
    head, wrong, right, _ = _difference(typed, meant)
    is_word = max(len(typed), len(meant)) >= _SHORTEST_WORD
    return bool(head) and is_word and max(len(wrong), len(right)) == 1 and (wrong + right).isalpha()


def _is_much_alike(typed: str, meant: str) -> bool:
    """The start of a word, or a long one with little changed."""
    if len(typed) < _SHORTEST_WORD or _NOT_DIGIT.sub("", typed) != _NOT_DIGIT.sub("", meant):
        return False
    if meant.startswith(typed):
        return True
    if len(typed) < _LONG_WORD or typed[:2] != meant[:2]:
        return False
    return difflib.SequenceMatcher(None, typed, meant).ratio() >= _ALIKE
