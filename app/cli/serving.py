"""The commands `serve` and `worker`."""

import gc
from typing import Annotated, Literal

from typer import Option

from app.cli import arguments as flags
from app.cli.errors import Failure


def serve(
    host: Annotated[
        str | None, Option(metavar="ADDRESS", help="Where to listen. By default, 127.0.0.1.")
    ] = None,
    port: Annotated[int | None, Option(metavar="N", help="By default, 8000.")] = None,
    workers: flags.Workers = None,
    database: flags.Database = None,
    models: flags.Models = None,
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
    _start_service(
        "serve",
        host=host,
        port=port,
        workers=workers,
        database=database,
        models=models,
        no_auth=no_auth or None,
        root_path=root_path,
    )


def worker(
    workers: flags.Workers = None, database: flags.Database = None, models: flags.Models = None
) -> None:
    """Solve the jobs of a service that runs on PostgreSQL.

    Each flag overrides its BOXNEWTON_* variable.
    """
    _start_service("work", workers=workers, database=database, models=models)


def _start_service(role: Literal["serve", "work"], **overrides: object) -> None:
    from app.cli.inputs import read_settings
    from app.settings import StartupError

    settings = read_settings(**overrides)
    # Imports leave little garbage, and looking for it would take a tenth of their time.
    gc.disable()
    from app import server

    gc.freeze()
    gc.enable()
    try:
        (server.serve if role == "serve" else server.work)(settings)
    except StartupError as error:
        raise Failure(str(error)) from None
