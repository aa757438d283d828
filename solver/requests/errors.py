"""Why a request is refused, field by field."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from solver.errors import InputError
from solver.expressions import ExpressionError, LimitError
from solver.expressions.syntax.spelling import nearest

_MOST_LISTED = 30


class Refusal(Exception):
    """Bad input. Each error has a `field` and a `message`, and may have a position.

    One that passes a limit of the `Environment` also names that `limit`.
    """

    def __init__(self, errors: list[dict[str, Any]]) -> None:
        super().__init__(errors)
        self.errors = errors

    @classmethod
    def of(cls, field: str, message: str, **details: Any) -> "Refusal":
        known = {key: value for key, value in details.items() if value is not None}
        return cls([{"field": field, "message": message, **known}])

    def within(self, prefix: str) -> "Refusal":
        return Refusal([e | {"field": f"{prefix}.{e['field']}"} for e in self.errors])

    def __str__(self) -> str:
        return " ".join(f"{error['field']}: {error['message']}" for error in self.errors)


def shorten(text: str) -> str:
    """Quote a user's text at a length fit for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def suggest(name: str, known: Iterable[str]) -> str:
    names = list(known)
    if (near := nearest(name, names)) is not None:
        return f"Did you mean {shorten(near)}?"
    listed = ", ".join(name[:60] for name in islice(names, _MOST_LISTED))
    return f"Known names: {listed}{', …' if len(names) > _MOST_LISTED else '.'}"


@contextmanager
def refusing(text_field: str) -> Iterator[None]:
    """Turn the solver's errors into refusals. An expression's are laid at `text_field`."""
    try:
        yield
    except ExpressionError as error:
        limit = error.limit if isinstance(error, LimitError) else None
        where = {"line": error.line, "column": error.column}
        raise Refusal.of(text_field, error.message, limit=limit, **where) from None
    except InputError as error:
        place = {key: getattr(error, key, None) for key in ("line", "row", "column")}
        raise Refusal.of(error.field, error.message, **place) from None


@contextmanager
def within(field: str) -> Iterator[None]:
    """Lay refusals at a part of the request, such as a batch's `problem`."""
    try:
        yield
    except Refusal as refusal:
        raise refusal.within(field) from None
