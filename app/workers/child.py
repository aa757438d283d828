"""The main loop of a child process: run each call that the service sends, one at a time."""

import ctypes
import gc
import logging
import os
import resource
import select
import signal
import socket
import sys
from typing import Any

from app.environment import limit_hint
from app.logs import configure_logging, log
from app.scheduling import run_anywhere, run_as_batch
from app.submissions.lookups import Unresolved
from app.workers.wire import (
    HEADER,
    PICKLE,
    STOP,
    CallFailed,
    Reply,
    decode,
    encode,
    encode_in_parts,
)
from solver.requests.errors import Refusal

_PR_SET_PDEATHSIG = 1
_LARGE_CALL_BYTES = 32_000_000
_NEW_OBJECTS_IN_A_CALL = 50_000  # before garbage is looked for while somebody waits
_FEW_NEW_OBJECTS = 700
_USUAL_PARTIAL, _MOST_PARTIAL = 100, 400  # collections, between two full ones
_LULL_SECONDS = 0.5


class Link:
    """The child's end of its socket and its pipe."""

    def __init__(self, channel: socket.socket, notes: int) -> None:
        self._channel = channel
        self._notes = notes
        self.received = 0  # the bytes of the latest call
        self._room = select.poll()
        self._room.register(notes, select.POLLOUT)
        self._incoming = select.poll()
        self._incoming.register(channel, select.POLLIN)

    def disown(self) -> None:
        """For a model's fork: its copy of the socket would hide this process's death."""
        self._channel.close()
        self._notes = -1

    def note(self, note: Any) -> None:
        unsent = memoryview(encode(note))
        while unsent:
            try:
                unsent = unsent[os.write(self._notes, unsent) :]
            except BlockingIOError:
                self.ask_to_collect()
                self._room.poll()
            except OSError:
                os._exit(0)

    def ask_to_collect(self) -> None:
        """Wake the service for the notes so far."""
        self.send(Reply.COLLECT, None)

    def stop_requested(self) -> bool:
        """During a call, all that can arrive is a request to stop or the end of the service."""
        return bool(self._incoming.poll(0))

    def is_quiet_for(self, seconds: float) -> bool:
        return not self._incoming.poll(1000 * seconds)

    def send(self, reply: Reply, content: Any) -> None:
        try:
            for part in encode_in_parts((int(reply), content)):
                self._channel.sendall(part)
        except OSError:
            os._exit(0)

    def receive(self) -> Any:
        """Reads no further than the message, or `stop_requested` would miss what follows it."""
        frames: dict[int, bytes] = {}
        while PICKLE not in frames:
            key, size = HEADER.unpack(self._read(HEADER.size))
            frames[key] = self._read(size)
        self.received = sum(map(len, frames.values()))
        return decode(frames.pop(PICKLE), frames)

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            try:
                part = self._channel.recv(size - len(data), socket.MSG_WAITALL)
            except ConnectionError:
                part = b""
            if not part:
                os._exit(0)
            data += part
        return data


def main(channel: int, notes: int, parent: int, memory_mb: int) -> None:
    _die_with(parent)
    _limit_memory(memory_mb)
    run_as_batch()
    configure_logging("warning")
    for descriptor in (channel, notes):
        os.set_inheritable(descriptor, False)
    link = Link(socket.socket(fileno=channel), notes)
    os.register_at_fork(after_in_child=link.disown)
    gc.set_threshold(_NEW_OBJECTS_IN_A_CALL)
    while True:
        _serve_one(link, memory_mb)
        _collect_garbage(link)
        if link.received > _LARGE_CALL_BYTES:
            _return_freed_memory()


def _return_freed_memory() -> None:
    """Else glibc keeps it for the next call, which is seldom as large."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _collect_garbage(link: Link) -> None:
    """Between calls, and the next may have to wait. So each call's objects are searched just once.

    All of them, with a full cache of compiled problems, take longer than most solves. That waits
    for a lull, if one comes in time.
    """
    new, _, partial = gc.get_count()
    if new < _FEW_NEW_OBJECTS:
        return
    gc.collect(1)
    if partial > _MOST_PARTIAL or (partial > _USUAL_PARTIAL and link.is_quiet_for(_LULL_SECONDS)):
        gc.collect()


def _serve_one(link: Link, memory_mb: int) -> None:
    try:
        call = link.receive()
        run_anywhere(os.getppid())
        if call is not STOP:  # else it came too late for the call that it was meant for
            function, arguments, wants_link = call
            link.send(
                Reply.VALUE, function(link, *arguments) if wants_link else function(*arguments)
            )
    except (Refusal, Unresolved) as error:
        link.send(Reply.ERROR, error)
    except BaseException as error:  # a model that calls sys.exit() has failed like any other
        if isinstance(error, MemoryError) or "bad_alloc" in str(error):
            message = f"This needs more than a worker's {memory_mb} MB of memory."
            failure = CallFailed(f"{message} {limit_hint('max_worker_memory_mb')}")
            link.send(Reply.LAST_ERROR, failure)
        else:
            log("call raised", logging.WARNING, trace=True)
            link.send(Reply.ERROR, CallFailed(_printable(f"{type(error).__name__}: {error}")))


def _printable(text: str) -> str:
    return text[:2000].replace("\0", "").encode(errors="replace").decode()


def _die_with(parent: int) -> None:
    """Elsewhere than Linux, the closed socket ends the child at its next iteration."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)


def _limit_memory(megabytes: int) -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if sys.platform == "linux" and (hard == resource.RLIM_INFINITY or megabytes * 10**6 < hard):
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 10**6, hard))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:5]))
