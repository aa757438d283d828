"""How the service and its children share processors. Only Linux takes these hints."""

import ctypes
import os
import sys
from contextlib import suppress

if sys.platform == "linux":
    _LIBC = ctypes.CDLL(None)


def run_as_batch() -> None:
    """A batch process has its full share, but does not push aside the process that wakes it."""
    if sys.platform == "linux":
        with suppress(OSError):  # a sandbox may forbid it
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def wake_elsewhere(child: int) -> None:
    """Keep a child off our processor, until it calls `run_anywhere`.

    In a virtual machine the kernel takes a sleeping processor for a busy one, and wakes the child
    on ours. Storing a job and solving it would then take turns, while the other one slept.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            if others := os.sched_getaffinity(0) - {_LIBC.sched_getcpu()}:
                os.sched_setaffinity(child, others)


def wake_here(thread: int) -> None:
    """Keep a thread on our processor, for work that we will sleep through.

    Else it is woken on the solver's, where each holds up the other while this one sleeps.
    """
    if sys.platform == "linux":
        with suppress(OSError, ValueError):
            os.sched_setaffinity(thread, [_LIBC.sched_getcpu()])


def run_anywhere(service: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setaffinity(0, os.sched_getaffinity(service))
