"""What is kept in memory, and when garbage is looked for."""

import gc
import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")

_LONG_TEXT = 2_000  # characters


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


class BoundedCache(Generic[Value]):
    """Bounded by its number of entries and by their weight. The least recently used go first.

    Entries that `grow`, as compiled problems do, are all weighed anew at each insertion.
    """

    def __init__(
        self, count: int, weight: int, weigh: Callable[[Value], int], grow: bool = False
    ) -> None:
        self._count = count
        self._weight = weight
        self._weigh = weigh
        self._grow = grow
        self._entries: dict[Hashable, Value] = {}
        self._held = 0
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
            if (weight := self._weigh(value)) <= self._weight:
                # Another thread may have made it meanwhile.
                if self._entries.setdefault(key, value) is value:
                    self._held += weight
                self._trim()
        return value

    def _trim(self) -> None:
        entries = self._entries
        if self._grow:
            self._held = sum(map(self._weigh, entries.values()))
        while entries and (len(entries) > self._count or self._held > self._weight):
            self._held -= self._weigh(entries.pop(next(iter(entries))))
