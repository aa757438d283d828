"""Why an expression is refused, and where."""

import re

_LINE_BREAK = re.compile(r"\r\n|[\n\r\u2028\u2029]")


class ExpressionError(ValueError):
    """A fault in an expression. `line` and `column` count from 1."""

    def __init__(self, message: str, line: int = 1, column: int = 1) -> None:
        super().__init__(message, line, column)
        self.message = message
        self.line = line
        self.column = column

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {self.message}"


class LimitError(ExpressionError):
    """An expression past one of the `Limits`. `limit` is the name of that field."""

    def __init__(self, message: str, line: int = 1, column: int = 1, limit: str = "") -> None:
        super().__init__(message, line, column)
        self.limit = limit


class Fault(Exception):
    """A fault found by code that does not know the text. The interpreter adds the place.

    `operand` says which operand of the step is to blame, where that is known.
    """

    def __init__(self, message: str, *, operand: int = 0, limit: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.operand = operand
        self.limit = limit

    def at(self, text: str, offset: int) -> ExpressionError:
        """The public error, for a fault at this offset into the text."""
        lines = _LINE_BREAK.split(text[:offset])
        line, column = len(lines), len(lines[-1]) + 1
        if self.limit:
            return LimitError(self.message, line, column, self.limit)
        return ExpressionError(self.message, line, column)
