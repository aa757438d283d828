"""The exceptions that pass between a caller and the solver."""


class InputError(ValueError):
    """A bad argument. `field` names it, and the message gives the remedy."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class Stop(Exception):
    """Raised by a callback to end the run at its best point. `flag` becomes `ifail`."""

    def __init__(self, flag: int = -1) -> None:
        if flag >= 0:
            raise ValueError(f"a callback stops the run with a negative flag, not {flag}")
        super().__init__(flag)
        self.flag = flag
