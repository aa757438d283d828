"""What a sweep's first members teach the others.

Each worker searches those few again for itself. So no member waits for another, and no answer
depends on which worker ran what, or when.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from app.submissions.source import Source
from solver.requests.environment import Environment

if TYPE_CHECKING:
    from solver.search.lessons import Lesson

_MOST_BATCHES = 4
_learned: dict[Source, list["Lesson"]] = {}


def lessons_for(
    member: Source, environment: Environment, cancelled: Callable[[], bool], seconds: float
) -> list["Lesson"]:
    batch = replace(member, override=None)
    if batch in _learned:
        return _learned[batch]
    deadline, lessons = time.monotonic() + seconds, []
    for first in member.first_members():
        if (left := deadline - time.monotonic()) > 0 and not cancelled():
            lessons += first.task(environment).lessons(environment, left, cancelled)
    if not cancelled():
        if len(_learned) >= _MOST_BATCHES:
            del _learned[next(iter(_learned))]
        _learned[batch] = lessons
    return lessons
