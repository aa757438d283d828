"""How a command ends when it does not succeed, and what it says on standard error."""

import re
import sys
from enum import IntEnum

# Control characters start escape sequences, the bidirectional marks reorder what follows them,
# and a lone surrogate cannot be encoded.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class ExitStatus(IntEnum):
    NO_SUCCESS = 1
    BAD_INPUT = 2
    SERVICE_ERROR = 3
    INTERRUPTED = 130


class Failure(Exception):
    """Ends the command with a plain message and no traceback."""

    def __init__(self, message: str, status: ExitStatus = ExitStatus.BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status


def printable(text: str) -> str:
    """One line of text, with each unsafe character spelled as its escape."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def tell(message: str) -> None:
    """Write to standard error, which leaves standard output to the result."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)
