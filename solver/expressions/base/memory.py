"""What is kept in memory, and when garbage is looked for."""

import gc
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

Value = TypeVar("Value")

_LONG_TEXT = 2_000  # characters
_IN_USE = 8  # entries: more than one job takes from a cache


def without_collecting(text: str, read: Callable[[], Value]) -> Value:
    """Read a text with the garbage collector paused, if it is long.

    Steps and nodes hold no cycles, and searching them would take a third of the time.
    """
    if len(text) < _LONG_TEXT or not gc.isenabled():
        return read()
    gc.disable()
    try:
        return read()
    finally:
        gc.enable()


@dataclass(slots=True)
class _Entry(Generic[Value]):
    value: Value
    weight: int = 0


class BoundedCache(Generic[Value]):
    """Bounded by its number of entries and by their weight. The least recently used go first.

    A value may grow while it is in use, as a compiled problem does. So the latest few are weighed
    anew at each look-up.
    """

    def __init__(self, count: int, weight: int, weigh: Callable[[Value], int]) -> None:
        self._count = count
        self._weight = weight
        self._weigh = weigh
        self._entries: dict[Hashable, _Entry[Value]] = {}
        self._held = 0
        self._lock = threading.Lock()
        self.misses = 0

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if (entry := self._entries.pop(key, None)) is not None:
                self._entries[key] = entry
                self._trim()
                return entry.value
        value = make()
        with self._lock:
            self.misses += 1
            if self._weigh(value) <= self._weight:
                self._entries.setdefault(key, _Entry(value))  # another thread may have made it
                self._trim()
        return value

    def _trim(self) -> None:
        entries = self._entries
        for entry in islice(reversed(entries.values()), _IN_USE):
            before, entry.weight = entry.weight, self._weigh(entry.value)
            self._held += entry.weight - before
        while entries and (len(entries) > self._count or self._held > self._weight):
            self._held -= entries.pop(next(iter(entries))).weight
