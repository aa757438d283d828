"""`solve --command`: a program that reads a point and prints a number."""

import math
import shlex
import subprocess
from collections.abc import Iterable

from app.cli.errors import ExitStatus, Failure


class Program:
    """It gets one line of numbers on standard input, and its last line of output is the value."""

    def __init__(self, command: str) -> None:
        try:
            self._words = shlex.split(command)
        except ValueError as error:
            raise Failure(f"--command cannot be read: {error}.") from None
        if not self._words:
            raise Failure("--command is empty. Name a program, such as ./simulate.")

    def __call__(self, point: Iterable[float]) -> float:
        name, line = self._words[0], " ".join(repr(float(number)) for number in point)
        try:
            ran = subprocess.run(
                self._words,
                input=f"{line}\n".encode(),
                stdout=subprocess.PIPE,
                process_group=0,  # Ctrl-C lets it finish, so that its value is not lost
                check=False,
            )
        except OSError as error:
            raise Failure(f"{name} cannot be run: {error.strerror}.") from None
        last = ran.stdout.decode(errors="replace").strip().rpartition("\n")[2]
        try:
            if not ran.returncode:
                return math.nan if last == "NA" else float(last)
            fault = f"exited with status {ran.returncode}"
        except ValueError:
            fault = f"printed {last[:80]!r}, which is not a number,"
        message = f"{name} {fault} at {line[:200]}. Where it has no value, have it print nan."
        raise Failure(message, ExitStatus.NO_SUCCESS)
