"""The names in a text."""

from collections.abc import Iterator

from solver.expressions.base.limits import DEFAULT_LIMITS, Limits
from solver.expressions.syntax.parser import parse
from solver.expressions.syntax.steps import Comprehension, Element, Name, Step
from solver.expressions.syntax.tokens import KEYWORDS, WORD


def quote_name(name: str) -> str:
    """The name as an expression must write it: in backticks, unless it is a plain word."""
    return name if WORD.fullmatch(name) and name not in KEYWORDS else f"`{name}`"


def free_names(text: str, limits: Limits = DEFAULT_LIMITS) -> list[str]:
    """The names that the text uses and does not define, in order of first use.

    `e` and `pi` count, since a user's name wins. Called functions and loop names do not.
    """
    free: dict[str, None] = {}
    defined: set[str | None] = set()
    for statement in parse(text, limits):
        free.update((name, None) for name in names_used(statement.steps) if name not in defined)
        defined.add(statement.name)
    return list(free)


def names_used(steps: list[Step], looping: frozenset[str | None] = frozenset()) -> Iterator[str]:
    """Each use of a name that no loop in these steps binds."""
    for step in steps:
        if isinstance(step, (Name, Element)):
            if step.name not in looping:
                yield step.name
        elif isinstance(step, Comprehension):
            bound = looping
            yield from names_used(step.body, bound | {clause.name for clause in step.clauses})
            for clause in step.clauses:
                yield from names_used(clause.steps, bound)
                bound |= {clause.name}
