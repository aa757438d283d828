"""Ctrl-C as a request to stop, so that the best point can still be printed."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STANDARD_ERROR = 2


@contextmanager
def catching_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. The second ends the process, even inside compiled code."""
    interrupted = threading.Event()

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        interrupted.set()
        if os.isatty(STANDARD_ERROR):
            os.write(STANDARD_ERROR, b"\r")  # The next line then covers the echoed ^C.

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)
