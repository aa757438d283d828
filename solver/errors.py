"""Errors in what the caller asked for, as opposed to failures of the search."""


class InputError(ValueError):
    """A bad argument. `field` names it, and the message says how to mend it."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"
