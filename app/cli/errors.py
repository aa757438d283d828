"""How a command ends when it does not succeed, and what it says on standard error."""

import sys
from enum import IntEnum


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


def tell(message: str) -> None:
    """Write to standard error, which leaves standard output to the result."""
    from boxnewton._display import printable

    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)
