"""The service's handle on one child process."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from app.workers.wire import STOP, Decoder, Reply, encode, encode_in_parts

T = TypeVar("T")

_ONE_THREAD = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")]
_PIPE_BYTES = 1 << 20  # no pipe holds more, so one read empties it
_SOCKET_BYTES = 4_000_000  # each refill of a full socket wakes both of its processes
# Else glibc returns each large temporary to the system, and faults it in again at the next use.
_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "128000000", "MALLOC_MMAP_THRESHOLD_": "32000000"}
_SECRETS = {"BOXNEWTON_API_KEYS", "BOXNEWTON_DATABASE"}


class WorkerDied(Exception):
    """The process ended during a call. The text says how."""


class Worker(asyncio.Protocol):
    def __init__(self, role: str, memory_mb: int, on_exit: Callable[["Worker"], None]) -> None:
        self.usable = True
        self._on_exit = on_exit
        self._socket, theirs = socket.socketpair()
        for channel in (self._socket, theirs):
            with suppress(OSError):  # Linux grants what it can, and others refuse too much
                channel.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        self._notes, their_notes = os.pipe()
        for end in (self._notes, their_notes):
            os.set_blocking(end, False)
        with theirs, open(their_notes, "wb"):
            # -P: a folder named "app" in the working directory must not stand in for ours.
            # -u: what a model prints must not be lost when its process is killed.
            command = [sys.executable, "-P", "-u", "-m", "app.workers.child"]
            descriptors = (theirs.fileno(), their_notes)
            self._process = subprocess.Popen(
                [*command, *map(str, (*descriptors, os.getpid(), memory_mb, role))],
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                env=_environment(),
                process_group=0,  # deaf to the terminal's Ctrl-C, and killed as a group
            )
        self._reply_decoder, self._note_decoder = Decoder(), Decoder()
        self._answer: asyncio.Future[Any] | None = None
        self._on_note: Callable[[Any], None] | None = None

    @property
    def pid(self) -> int:
        return self._process.pid

    async def connect(self) -> None:
        await asyncio.get_running_loop().create_connection(lambda: self, sock=self._socket)

    def call(
        self,
        function: Callable[..., T],
        *arguments: Any,
        on_note: Callable[[Any], None] | None = None,
    ) -> asyncio.Future[T]:
        """With `on_note`, the function gets the child's `Link` before its arguments."""
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        if not self.usable:
            answer.set_exception(WorkerDied("ended"))
            return answer
        self._answer, self._on_note = answer, on_note
        self._transport.writelines(encode_in_parts((function, arguments, on_note is not None)))
        return answer

    def call_linked(self, function: Callable[..., T], *arguments: Any) -> asyncio.Future[T]:
        """For a function that sends no notes, but takes the `Link` to hear a request to stop."""
        return self.call(function, *arguments, on_note=lambda _: None)

    def collect_notes(self) -> None:
        """Pass the notes so far to `on_note`. The last ones are collected before the answer."""
        if self._on_note is not None:
            with suppress(BlockingIOError):
                for note in self._note_decoder.feed(os.read(self._notes, _PIPE_BYTES)):
                    self._on_note(note)

    def ask_to_stop(self) -> None:
        if self.usable:
            self._transport.write(encode(STOP))

    def kill(self) -> None:
        """Kills whatever a model has started, too."""
        self.usable = False
        if self._process.returncode is None:  # once reaped, its number may be another's
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        for reply, content in self._reply_decoder.feed(data):
            self._receive(reply, content)

    def connection_lost(self, exc: Exception | None) -> None:
        self.kill()
        # Freeing a large process takes a while, so it is reaped off the loop.
        exited = asyncio.get_running_loop().run_in_executor(None, self._process.wait)
        exited.add_done_callback(lambda _: self._exited())

    def _exited(self) -> None:
        self._receive(Reply.ERROR, WorkerDied(_describe_exit(self._process.returncode)))
        os.close(self._notes)
        self._on_exit(self)

    def _receive(self, reply: int, content: Any) -> None:
        self.collect_notes()
        if reply == Reply.COLLECT:
            return
        if reply == Reply.LAST_ERROR:
            self.kill()
        answer, self._answer, self._on_note = self._answer, None, None
        if answer is None or answer.cancelled():
            return
        if reply == Reply.VALUE:
            answer.set_result(content)
        else:
            answer.set_exception(content)


def _environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in _SECRETS}
    search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    return (
        _KEEP_FREED_MEMORY
        | inherited
        | dict.fromkeys(_ONE_THREAD, "1")
        | {"PYTHONPATH": search_path}
    )


def _describe_exit(code: int) -> str:
    if -code in signal.Signals.__members__.values():
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with code {code}"
