"""The course of `solve` and `fit`: read, solve, report, exit."""

import os
import sys
from pathlib import Path

from app.cli.assembly import complete, gather
from app.cli.failure import Exit, Failure
from app.cli.interrupt import catching_interrupt
from app.cli.order import Order
from app.cli.progress import IterationTable
from app.cli.refusals import explained
from app.cli.report import print_json, print_summary
from app.cli.request import Backend, Json, Request
from app.cli.sources import read_source
from app.spreadsheets import curve_csv


def run(order: Order) -> None:
    _check_combination(order)
    with explained(order, {}):
        source = read_source(order.source)
    with explained(order, {"body": source.text}):
        request = gather(order, source)
    backend = _choose_backend(order)
    with explained(order, request.fields):
        request = complete(request, order, source, backend)
        result, interrupted = _solve(backend, request, order)
        (print_json if order.as_json else print_summary)(result)
        if order.fitted is not None:
            _write_fitted(order.fitted, backend.fitted(request, result))
    if not result["success"]:
        sys.exit(Exit.INTERRUPTED if interrupted else Exit.NO_SUCCESS)


def _check_combination(order: Order) -> None:
    if order.url is not None and order.models:
        raise Failure("With --url the models are the service's own. Remove --models.")
    if order.url is None and order.fields["start_from"]:
        raise Failure("--start-from names a job of a service. Give that service with --url.")
    if order.table and "~" in order.table.lstrip("~") and not os.path.exists(order.table):
        raise Failure(f"There is no file {order.table!r}. Give the table first, then the formula.")
    if order.fitted and order.table and order.fitted.resolve() == Path(order.table).resolve():
        raise Failure("--fitted would overwrite the table. Give another file.")


def _choose_backend(order: Order) -> Backend:
    """Each loads libraries that the other does not need."""
    if order.url is None:
        from app.cli.local import LocalBackend

        return LocalBackend(order.models)
    from app.cli.remote import RemoteBackend

    return RemoteBackend(order.url)


def _solve(backend: Backend, request: Request, order: Order) -> tuple[Json, bool]:
    """The result, and whether Ctrl-C was pressed."""
    live = sys.stderr.isatty() and not order.as_json if order.progress is None else order.progress
    table = IterationTable()
    with catching_interrupt() as interrupted:
        result = backend.solve(request, table.add if live else lambda _: None, interrupted)
    table.finish()
    return result, interrupted.is_set()


def _write_fitted(path: Path, curve: Json) -> None:
    try:
        path.write_bytes(curve_csv(curve).encode())
    except OSError as error:
        raise Failure(f"Cannot write {path}: {error.strerror}.") from None
