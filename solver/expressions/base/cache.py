"""A cache bounded both by its number of entries and by their weight."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class BoundedCache(Generic[Value]):
    """Drops the least recently used entries first.

    Entries are weighed anew at each insertion, because compiled problems grow as they are used.
    """

    def __init__(self, count: int, weight: int, weigh: Callable[[Value], int]) -> None:
        self._count = count
        self._weight = weight
        self._weigh = weigh
        self._entries: dict[Hashable, Value] = {}
        self._lock = threading.Lock()
        self.misses = 0

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if (value := self._entries.pop(key, None)) is not None:
                self._entries[key] = value
                return value
        value = make()
        with self._lock:
            self.misses += 1
            if self._weigh(value) <= self._weight:
                self._entries[key] = value
                self._trim()
        return value

    def _trim(self) -> None:
        entries = self._entries
        weight = sum(map(self._weigh, entries.values()))
        while entries and (len(entries) > self._count or weight > self._weight):
            weight -= self._weigh(entries.pop(next(iter(entries))))
