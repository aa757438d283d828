"""Texts that stand beside a formula, such as `sigma`, and may use its definitions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from solver.errors import InputError
from solver.expressions import ExpressionError, LimitError, Limits, free_names, split_formula
from solver.expressions.syntax.parser import parse
from solver.expressions.syntax.tokens import spans


class Program(NamedTuple):
    """`definitions` is empty or ends a line."""

    definitions: str
    expression: str

    @classmethod
    def read(cls, text: str, limits: Limits) -> "Program":
        *earlier, last = parse(text, limits)
        places = spans(text)
        start, end = places[last.token][0], places[last.end_token - 1][1]
        return cls(text[:start] + "\n" if earlier else "", text[start:end])

    def defining(self, name: str) -> str:
        return f"{self.definitions}{name} = ({self.expression})\n"

    def pruned(self, limits: Limits) -> str:
        """The text, with the definitions that it does not need blanked."""
        if not self.definitions:
            return self.expression
        return split_formula(f"{self.definitions}{self.expression} ~ 0", limits).response


class FieldError(InputError):
    """An error at a line and column of another field than the formula."""

    def __init__(self, field: str, message: str, line: int | None, column: int | None) -> None:
        super().__init__(field, message)
        self.args = (field, message, line, column)
        self.line = line
        self.column = column


class Beside(NamedTuple):
    """A field's text, after those definitions of the formula that it needs, and its free names."""

    field: str
    own: str
    text: str
    names: list[str]

    @classmethod
    def read(cls, field: str, own: str, definitions: str, limits: Limits) -> "Beside":
        with cls(field, own, own, []).blamed():
            alone = cls(field, own, own, free_names(own, limits))
        if not definitions:
            return alone
        if {line.name for line in parse(definitions + "0", limits)}.isdisjoint(alone.names):
            return alone
        text = Program.read(definitions + own, limits).pruned(limits)
        return cls(field, own, text, free_names(text, limits))

    @property
    def uses_definitions(self) -> bool:
        return self.text != self.own

    @contextmanager
    def blamed(self, advice: str = "") -> Iterator[None]:
        """Lay an expression's errors at the field, with their place where that is the user's."""
        try:
            yield
        except LimitError:
            raise
        except ExpressionError as error:
            place = (None, None) if self.uses_definitions else (error.line, error.column)
            raise FieldError(self.field, f"{error.message} {advice}".rstrip(), *place) from None


def unused_prefix(*texts: str) -> str:
    """Names that begin with it are free to be defined."""
    prefix = "fit_"
    while any(prefix in text for text in texts):
        prefix += "_" * len(prefix)
    return prefix
