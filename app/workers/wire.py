"""The messages between the service and a child process: any attachments, then a pickle.

Calls and replies go by a socket. Notes of progress go by a pipe that the service does not watch,
but empties when it wants them: waking it at each iteration would cost more than the iteration.
"""

import io
import pickle
import struct
from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, cast

T = TypeVar("T")

HEADER = struct.Struct("!QQ")  # of a frame: its key, and the length of its payload
PICKLE = 0  # the key of a message's last frame
STOP = None  # sent in place of a call
_ATTACHED_BYTES = 256_000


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
    return HEADER.pack(PICKLE, len(payload)) + payload


def encode_in_parts(message: Any) -> list[bytes]:
    """The same message, with its large byte strings as attachments, which neither end copies."""
    parts: list[bytes] = []  # a pickler hands its file such strings, and arrays, as they are
    file, frames = SimpleNamespace(write=parts.append), []
    pickle.dump(message, file, pickle.HIGHEST_PROTOCOL)
    if any(map(_is_large, parts)):  # only then, since it costs a call for each object
        parts.clear()
        pickler = _Pickler(file)
        pickler.dump(message)
        for key, attachment in pickler.attachments.items():
            frames += [HEADER.pack(key, len(attachment)), attachment]
    size = sum(memoryview(part).nbytes for part in parts)
    return [*frames, HEADER.pack(PICKLE, size) + parts[0], *parts[1:]]


def decode(payload: bytes, attachments: Mapping[int, bytes]) -> Any:
    return _Unpickler(payload, attachments).load() if attachments else pickle.loads(payload)


def _is_large(value: object) -> bool:
    return type(value) is bytes and len(value) >= _ATTACHED_BYTES


class _Pickler(pickle.Pickler):
    def __init__(self, file: Any) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.attachments: dict[int, bytes] = {}

    def persistent_id(self, value: Any) -> int | None:
        if not _is_large(value):
            return None
        self.attachments[id(value)] = value
        return id(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, payload: bytes, attachments: Mapping[int, bytes]) -> None:
        super().__init__(io.BytesIO(payload))
        self._attachments = attachments

    def persistent_load(self, key: int) -> bytes:
        return self._attachments[key]


class Decoder:
    def __init__(self) -> None:
        self._attachments: dict[int, bytes] = {}
        self._key: int | None = None  # of the frame whose payload is next, or None for a header
        self._missing = HEADER.size
        self._begun = io.BytesIO()  # unlike a bytearray, it becomes bytes with no copy

    def feed(self, data: bytes) -> Iterator[Any]:
        """The messages that these bytes complete."""
        at = 0
        while (end := at + self._missing) <= len(data):
            piece, at = data[at:end], end
            if self._begun.tell():
                self._begun.write(piece)
                piece, self._begun = self._begun.getvalue(), io.BytesIO()
            if (key := self._key) is None:
                self._key, self._missing = HEADER.unpack(piece)
                continue
            self._key, self._missing = None, HEADER.size
            if key == PICKLE:
                attachments, self._attachments = self._attachments, {}
                yield decode(piece, attachments)
            else:
                self._attachments[key] = piece
        self._missing -= self._begun.write(data[at:])
