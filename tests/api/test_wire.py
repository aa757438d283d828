import os
import socket
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from app.workers.child import Link
from app.workers.wire import STOP, Decoder, encode, encode_in_parts

LARGE, OTHER = os.urandom(2_000_000), os.urandom(300_000)
MESSAGES = [STOP, (LARGE, {"again": LARGE, "other": OTHER}, b""), "é" * 300_000, [1, b"short"]]


def sent(*messages):
    return b"".join(part for message in messages for part in encode_in_parts(message))


def decoded(stream, step):
    decoder = Decoder()
    return [m for at in range(0, len(stream), step) for m in decoder.feed(stream[at : at + step])]


@pytest.mark.parametrize("step", [13, 65_536, 10**9])
def test_messages_arrive_however_they_are_cut(step):
    assert decoded(sent(*MESSAGES) + encode(OTHER), step) == [*MESSAGES, OTHER]


def test_an_array_beside_an_attachment_arrives_writable():
    [(array, content)] = decoded(sent((np.arange(100_000.0), LARGE)), 65_536)
    array += 1
    assert (array[-1], content) == (100_000, LARGE)


def test_a_large_string_is_held_once():
    stream = sent([LARGE])
    tracemalloc.start()
    try:
        decoded(stream, 65_536)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * len(LARGE)


def test_a_child_leaves_a_request_to_stop_unread():
    ours, theirs = socket.socketpair()
    with ours, theirs, ThreadPoolExecutor(1) as thread:
        link = Link(theirs, theirs.fileno())
        sending = thread.submit(ours.sendall, sent(MESSAGES[1], STOP))
        assert link.receive() == MESSAGES[1]
        sending.result()
        assert link.stop_requested()
        assert link.receive() is STOP
        assert not link.stop_requested()
