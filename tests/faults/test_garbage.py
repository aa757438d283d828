"""A child process looks for garbage between its calls."""

import gc
import socket
import weakref

import pytest

from app.workers.child import Link, _collect_garbage


class Loop:
    def __init__(self):
        self.itself = self


@pytest.mark.parametrize(("is_busy", "calls"), [(False, range(90, 110)), (True, range(390, 410))])
def test_old_garbage_is_collected_in_a_lull_or_else_in_the_end(is_busy, calls):
    ours, theirs = socket.socketpair()
    gc.disable()
    try:
        theirs.sendall(b"a call" * is_busy)
        link, old, count = Link(ours, theirs.fileno()), Loop(), 0
        gc.collect()
        watch = weakref.ref(old)
        del old
        while watch() is not None and count < calls.stop:
            for _ in range(1000):
                Loop()
            _collect_garbage(link)
            count += 1
        assert count in calls
    finally:
        gc.enable()
        ours.close()
        theirs.close()
