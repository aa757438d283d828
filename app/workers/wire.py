"""The messages between the service and a child process: a length, then a pickle."""

import pickle
import struct
from enum import IntEnum
from typing import Any

HEADER = struct.Struct("!Q")


class Reply(IntEnum):
    NOTE = 0  # progress of a call that goes on
    VALUE = 1
    ERROR = 2
    LAST_ERROR = 3  # after which the child is not fit for more work


STOP = None  # sent in place of a call


class CallFailed(Exception):
    """The function raised an exception in the child. The text is fit to show to its user."""


def encode(message: Any) -> bytes:
    payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(payload)) + payload
