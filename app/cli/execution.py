"""The course of `solve` and `fit`: read, solve, report, exit."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from app.cli.arguments import Arguments
from app.cli.backends import choose_backend
from app.cli.errors import ExitStatus, Failure
from app.cli.exports import check_exports, export, export_groups
from app.cli.inputs import read_source
from app.cli.output import print_json, print_summary
from app.cli.progress import IterationTable
from app.cli.refusals import explained
from app.cli.request import Backend, Request, build_request, with_variables
from solver.requests.schemas import Fields

STANDARD_ERROR = 2


def execute(arguments: Arguments) -> None:
    _check_combination(arguments)
    check_exports(arguments)
    with explained(arguments, {}):
        source = read_source(arguments.source)
    with explained(arguments, {"body": source.text}):
        request = build_request(arguments, source)
    backend = choose_backend(arguments.url, arguments.models)
    with explained(arguments, request.fields):
        request = with_variables(request, arguments, source, backend)
        result, interrupted = _solve(backend, request, arguments)
        (print_json if arguments.as_json else print_summary)(result)
        export_groups(arguments, result)
        if arguments.fitted or arguments.plot:
            export(arguments, backend.fitted(request, result, arguments.group))
    if not result["success"]:
        sys.exit(ExitStatus.INTERRUPTED if interrupted else ExitStatus.NO_SUCCESS)


def _check_combination(arguments: Arguments) -> None:
    if arguments.url is None and arguments.fields["start_from"]:
        raise Failure("--start-from names a job of a service. Give that service with --url.")
    table = arguments.table
    if table and "~" in table.lstrip("~") and not os.path.exists(table):
        raise Failure(f"There is no file {table!r}. Give the table first, then the formula.")


def _solve(backend: Backend, request: Request, arguments: Arguments) -> tuple[Fields, bool]:
    """The result, and whether Ctrl-C was pressed."""
    live = arguments.progress
    if live is None:
        live = sys.stderr.isatty() and not arguments.as_json
    table = IterationTable()
    with _catching_interrupt() as interrupted:
        result = backend.solve(request, table.add if live else lambda _: None, interrupted)
    table.finish()
    return result, interrupted.is_set()


@contextmanager
def _catching_interrupt() -> Iterator[Event]:
    """The first Ctrl-C sets the event, so that the best point can still be printed.

    The second ends the process, even inside compiled code.
    """
    interrupted = Event()

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        interrupted.set()
        if os.isatty(STANDARD_ERROR):
            os.write(STANDARD_ERROR, b"\r")  # The next line then covers the echoed ^C.

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)
