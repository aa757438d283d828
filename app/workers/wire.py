"""The messages between the service and a child process: a length, then a pickle.

Calls and replies go by a socket. Notes of progress go by a pipe that the service does not watch,
but empties when it wants them: waking it at each iteration would cost more than the iteration.
"""

import pickle
import struct
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, cast

T = TypeVar("T")

HEADER = struct.Struct("!Q")
STOP = None  # sent in place of a call


class Reply(IntEnum):
    COLLECT = 0  # the call goes on, once its notes are collected
    VALUE = 1
    ERROR = 2
    LAST_ERROR = 3  # after which the child is not fit for more work


class CallFailed(Exception):
    """The function raised an exception in the child. The text is fit to show to its user."""


class _Constant:
    def __init__(self, value: object) -> None:
        self._reduced = _restored, (pickle.dumps(value, pickle.HIGHEST_PROTOCOL),)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


@cache
def _restored(pickled: bytes) -> Any:
    return pickle.loads(pickled)


def constant(value: T) -> T:
    """Stands for an argument of many calls. It is pickled once, and unpickled once in a child."""
    return cast(T, _Constant(value))


def encode(message: Any) -> bytes:
    payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(payload)) + payload


def encode_in_parts(message: Any) -> list[bytes]:
    """The same, with no copy of a large body: a pickler hands its file such bytes as they are."""
    parts: list[bytes] = []
    pickle.dump(message, SimpleNamespace(write=parts.append), pickle.HIGHEST_PROTOCOL)
    size = sum(memoryview(part).nbytes for part in parts)  # an array comes as its buffer
    return [HEADER.pack(size) + parts[0], *parts[1:]]


class Decoder:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[Any]:
        """The messages that these bytes complete."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= HEADER.size:
            end = HEADER.size + HEADER.unpack_from(buffer)[0]
            if len(buffer) < end:
                return
            with memoryview(buffer) as view:
                message = pickle.loads(view[HEADER.size : end])
            del buffer[:end]
            yield message
