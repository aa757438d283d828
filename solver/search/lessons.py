"""What the search of one problem teaches those like it, such as the other members of a sweep.

A lesson is first of all a start. For a fit it is also a standard: a member that fits as well from
that start has no need of a search.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from solver.fits.checking import CheckedFit
from solver.fits.diagnostics import Misfit, misfit
from solver.newton.records import Result
from solver.objective import Array
from solver.search import tuning
from solver.search.solves import Solves
from solver.search.sources import Source


class Lesson(NamedTuple):
    x: Array
    misfit: Misfit | None


# Called only if a search is needed, with the seconds that it may take.
Teacher: TypeAlias = Callable[[float], Sequence[Lesson]]


def lesson_of(source: Source, result: Result) -> Lesson:
    return Lesson(result.x, misfit(source, result) if isinstance(source, CheckedFit) else None)


def follow(teacher: Teacher, solves: Solves, source: Source) -> bool:
    """Solve from each lesson in turn. True as soon as the best fit meets their standard."""
    taught = teacher(tuning.LESSONS_TIME * solves.budget.time_limit)
    lessons = [lesson for lesson in taught if lesson.x.shape == solves.bounds.lower.shape]
    standards = [lesson.misfit for lesson in lessons if lesson.misfit is not None]
    for lesson in lessons:
        solves.descend(solves.bounds.clip(lesson.x), tuning.TRIAL_EVALUATIONS)
        best = solves.best.result
        if not (isinstance(source, CheckedFit) and best.success):
            continue
        if _meets(misfit(source, best), standards, len(source.observed)):
            return True
    return False


def _meets(own: Misfit, standards: list[Misfit], rows: int) -> bool:
    """Members differ by chance, so it may be somewhat worse than the best of them."""
    most_left = min(tuning.LESSON_SLACK * min(s.unexplained for s in standards), tuning.MOST_LEFT)
    usual_pattern = max(min(s.pattern for s in standards), 0)
    most_pattern = usual_pattern + tuning.LESSON_SLACK / math.sqrt(rows)
    return own.unexplained <= max(most_left, tuning.NOTHING_LEFT) and not own.pattern > most_pattern
