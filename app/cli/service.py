"""The `serve` and `worker` commands."""

from typing import Annotated, Literal

from typer import Option

from app.cli.failure import Failure
from app.cli.flags import Models

Workers = Annotated[
    int | None, Option(metavar="N", help="Solver processes. By default, one for each CPU.")
]
Database = Annotated[str | None, Option(metavar="URL", help="sqlite:///PATH or postgresql://...")]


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
    _run(
        "serve",
        host=host,
        port=port,
        workers=workers,
        database=database,
        models=models,
        no_auth=no_auth or None,
        root_path=root_path,
    )


def worker(workers: Workers = None, database: Database = None, models: Models = None) -> None:
    """Solve the jobs of a service that runs on PostgreSQL.

    Each flag overrides its BOXNEWTON_* variable.
    """
    _run("work", workers=workers, database=database, models=models)


def _run(role: Literal["serve", "work"], **flags: object) -> None:
    from app.cli.settings import read_settings
    from app.settings import StartupError

    settings = read_settings(**flags)
    from app import server

    try:
        (server.serve if role == "serve" else server.work)(settings)
    except StartupError as error:
        raise Failure(str(error)) from None
