"""Calls that do not depend on each other, made together by a `map` such as a pool's."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from functools import partial
from typing import Any

from solver.callables.values import Function
from solver.objective import Array

Map = Callable[[Function, Iterable[Array]], Iterable[Any]]


class Mapped:
    """A function that has its answers ready for the points that were last announced."""

    def __init__(self, function: Function, map: Map) -> None:
        self._function, self._map = function, map
        self._ready: dict[bytes, Any] = {}

    def announce(self, points: list[Array]) -> None:
        outcomes = self._map(partial(_outcome, self._function), [x.copy() for x in points])
        self._ready = {x.tobytes(): outcome for x, outcome in zip(points, outcomes, strict=True)}

    def __call__(self, x: Array) -> Any:
        if (key := x.tobytes()) not in self._ready:
            return self._function(x)
        if isinstance(outcome := self._ready[key], Exception):
            raise outcome
        return outcome


def paired(value: Function, gradient: Function, x: Array) -> tuple[Any, Any]:
    return value(x.copy()), gradient(x)


def _outcome(function: Function, x: Array) -> Any:
    """An error that a search may forgive is kept for its own point."""
    try:
        return deepcopy(function(x))
    except (ArithmeticError, ValueError) as error:
        return error
