"""The table of commands, and the entry point."""

import io
import sys
from typing import Annotated

from typer import Exit, Option, Typer

from app.cli.arguments import FormulaCommand
from app.cli.failure import Failure
from app.cli.service import serve, worker
from app.cli.solving import fit, solve
from app.cli.terminal import tell

cli = Typer(
    no_args_is_help=True,
    add_completion=False,
    # Rich's tracebacks can show local variables, and those hold keys.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
cli.command(cls=FormulaCommand)(solve)
cli.command(cls=FormulaCommand)(fit)
cli.command()(serve)
cli.command()(worker)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("boxnewton", version("boxnewton"))
        raise Exit


@cli.callback()
def _overview(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Minimize a smooth function subject to bounds."""


def main() -> None:
    # A name such as σ must not crash a pipe whose code page lacks it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="boxnewton")
    except Failure as failure:
        tell(f"error: {failure}")
        sys.exit(failure.status)
