"""The files that a fit may leave: its rows or its groups as CSV, and its plot."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.cli.arguments import Arguments
from app.cli.errors import Failure
from app.spreadsheets import curve_csv, groups_csv
from solver.requests.schemas import Fields


def check_exports(arguments: Arguments) -> None:
    """Before the solve, which may be long."""
    is_grouped, shows_curve = (
        arguments.fields.get("by") is not None,
        arguments.fitted or arguments.plot,
    )
    if not is_grouped and (arguments.groups or arguments.group is not None):
        flag = "--groups" if arguments.groups else "--group"
        raise Failure(f"{flag} needs --by, the column that tells the groups apart.")
    if is_grouped and shows_curve and arguments.group is None:
        raise Failure("Each group has its own curve. Name one for --fitted or --plot with --group.")
    if arguments.group is not None and not shows_curve:
        raise Failure("--group chooses the curve for --fitted or --plot. Give one of those.")
    paths = {"--fitted": arguments.fitted, "--groups": arguments.groups, "--plot": arguments.plot}
    for flag, path in paths.items():
        if path and arguments.table and path.resolve() == Path(arguments.table).resolve():
            raise Failure(f"{flag} would overwrite the table. Give another file.")
    if arguments.plot is None:
        return
    try:
        from boxnewton._plots import formats
    except ImportError as error:
        raise Failure(f"--plot: {error}") from None
    if arguments.plot.suffix[1:].lower() not in formats():
        raise Failure("--plot: The file's ending tells its format. Use .png, .svg or .pdf.")


def export(arguments: Arguments, fitted: Fields) -> None:
    if arguments.fitted is not None:
        with _writing(arguments.fitted):
            arguments.fitted.write_bytes(curve_csv(fitted).encode())
    if arguments.plot is not None:
        from boxnewton._plots import plot

        with _writing(arguments.plot):
            plot(fitted, arguments.plot)


def export_groups(arguments: Arguments, result: Fields) -> None:
    if arguments.groups is not None and result.get("groups"):
        with _writing(arguments.groups):
            arguments.groups.write_bytes(groups_csv(result["groups"], result["variables"]).encode())


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"Cannot write {path}: {error.strerror}.") from None
    except (RuntimeError, ValueError) as error:  # a format that needs LaTeX, or an old service
        raise Failure(f"Cannot write {path}: {error}") from None
