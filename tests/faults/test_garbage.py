"""A child process looks for garbage between its calls."""

import gc
import weakref

from app.workers.child import _collect_garbage


class Loop:
    def __init__(self):
        self.itself = self


def test_garbage_that_has_outlived_many_calls_is_collected_in_the_end():
    gc.disable()
    try:
        old = Loop()
        gc.collect()
        watch = weakref.ref(old)
        del old
        _collect_garbage((700, 10, 10))
        assert watch() is not None
        for _ in range(150):
            for _ in range(700):
                Loop()
            _collect_garbage((700, 10, 10))
        assert watch() is None
    finally:
        gc.enable()
