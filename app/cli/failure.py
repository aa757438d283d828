"""How a command ends when it does not succeed."""

from enum import IntEnum


class Exit(IntEnum):
    NO_SUCCESS = 1
    BAD_INPUT = 2
    SERVICE_ERROR = 3
    INTERRUPTED = 130


class Failure(Exception):
    """Ends the command with a plain message and no traceback."""

    def __init__(self, message: str, status: Exit = Exit.BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status
