"""The settings, from the environment and the flags that override it."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.cli.failure import Failure
from app.settings import Settings


def read_settings(**flags: Any) -> Settings:
    """A flag that is None was not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        raise Failure("\n".join(_describe(fault, given) for fault in error.errors())) from None


def _describe(fault: ErrorDetails, flags: dict[str, Any]) -> str:
    """Name the setting as the user gave it. Its value is left out: it may be a secret."""
    message = fault["msg"].removeprefix("Value error, ")
    if not fault["loc"]:
        return message
    name = str(fault["loc"][0])
    origin = f"--{name.replace('_', '-')}" if name in flags else f"BOXNEWTON_{name.upper()}"
    return f"{origin}: {message}"
