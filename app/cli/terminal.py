"""Keeping users' text from acting on the terminal."""

import re
import sys

# Control characters start escape sequences, the bidirectional marks reorder what follows them,
# and a lone surrogate cannot be encoded.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line of text, with each unsafe character spelled as its escape."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def tell(message: str) -> None:
    """Write to standard error, which leaves standard output to the result."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def format_number(number: float | None, spec: str) -> str:
    """None is a number that is not finite, or that does not exist."""
    return "-" if number is None else format(number, spec)
