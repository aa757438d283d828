"""When to repeat a request that failed, and when to give up."""

import logging
import random
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from boxnewton._errors import ClientError

FIRST_PAUSE = 0.25
LONGEST_PAUSE = 5.0

log = logging.getLogger("boxnewton")


class Retries:
    """The pauses within one run of failures, which may last `seconds` from the first."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._deadline: float | None = None
        self._pause = FIRST_PAUSE

    def pause_or_raise(self, error: ClientError, retry_after: str | None = None) -> None:
        now = time.monotonic()
        if self._deadline is None:
            self._deadline = now + self._seconds
        # The jitter keeps clients that failed together from returning together.
        backoff = min(self._pause * random.uniform(0.75, 1.25), self._deadline - now)
        pause = max(backoff, _seconds_until(retry_after))
        if now >= self._deadline or pause > self._deadline - now:
            raise error
        log.warning("%s; trying again in %.1f s", error, pause)
        time.sleep(pause)
        self._pause = min(2 * self._pause, LONGEST_PAUSE)


def _seconds_until(retry_after: str | None) -> float:
    """Retry-After is a count of seconds or an HTTP date. Anything else asks for no wait."""
    if retry_after is None:
        return 0.0
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0
