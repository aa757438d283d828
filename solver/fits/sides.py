"""The two sides of a fit's formula, and the names on each."""

from functools import lru_cache
from typing import NamedTuple

from solver.expressions import Formula, Limits, free_names, split_formula

_LONGEST_REMEMBERED = 2000


class Sides(NamedTuple):
    formula: Formula
    response_names: list[str]
    model_names: list[str]


def read_sides(text: str, limits: Limits) -> Sides:
    """A sweep asks this of one formula many times."""
    return (_remembered if len(text) <= _LONGEST_REMEMBERED else _read)(text, limits)


def _read(text: str, limits: Limits) -> Sides:
    formula = split_formula(text, limits)
    return Sides(formula, free_names(formula.response, limits), free_names(formula.model, limits))


_remembered = lru_cache(maxsize=64)(_read)
