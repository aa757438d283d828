"""The `serve` and `worker` commands."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app.cli.failure import Exit, Failure

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

    from app.settings import Settings

Workers = Annotated[
    int | None, Option(metavar="N", help="Solver processes. By default, one for each CPU.")
]
Database = Annotated[str | None, Option(metavar="URL", help="sqlite:///PATH or postgresql://...")]
Models = Annotated[
    list[str] | None, Option(metavar="MODULE", help="Load a module's Python models. Repeatable.")
]


def serve(
    host: Annotated[
        str | None, Option(metavar="ADDRESS", help="Where to listen. By default, 127.0.0.1.")
    ] = None,
    port: Annotated[int | None, Option(metavar="N", help="By default, 8000.")] = None,
    workers: Workers = None,
    database: Database = None,
    models: Models = None,
    no_auth: Annotated[
        bool, Option("--no-auth", help="Allow listening beyond loopback with no API keys.")
    ] = False,
    root_path: Annotated[
        str | None, Option(metavar="PATH", help="The prefix under which a proxy serves it.")
    ] = None,
) -> None:
    """Run the service: the HTTP API, the dashboard and the solvers.

    Each flag overrides its BOXNEWTON_* variable. API keys come from BOXNEWTON_API_KEYS.
    """
    settings = _read_settings(
        host=host,
        port=port,
        workers=workers,
        database=database,
        models=models,
        no_auth=no_auth or None,
        root_path=root_path,
    )
    from app import server

    _run(server.serve, settings)


def worker(workers: Workers = None, database: Database = None, models: Models = None) -> None:
    """Solve the jobs of a service that runs on PostgreSQL.

    Each flag overrides its BOXNEWTON_* variable.
    """
    settings = _read_settings(workers=workers, database=database, models=models)
    from app import server

    _run(server.work, settings)


def _read_settings(**flags: Any) -> "Settings":
    from pydantic import ValidationError

    from app.settings import Settings

    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        raise Failure("\n".join(_describe(fault, given) for fault in error.errors())) from None


def _describe(fault: "ErrorDetails", flags: dict[str, Any]) -> str:
    """Name the setting as the user gave it. Its value is left out: it may be a secret."""
    message = fault["msg"].removeprefix("Value error, ")
    if not fault["loc"]:
        return message
    name = str(fault["loc"][0])
    origin = f"--{name.replace('_', '-')}" if name in flags else f"BOXNEWTON_{name.upper()}"
    return f"{origin}: {message}"


def _run(role: Callable[["Settings"], None], settings: "Settings") -> None:
    from app.settings import StartupError

    try:
        role(settings)
    except StartupError as error:
        raise Failure(str(error), Exit.NO_SUCCESS) from None
