"""The entry point, and the commands that it has."""

import io
import sys
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from app.cli import arguments as flags
from app.cli import serving, solving
from app.cli.arguments import FormulaCommand
from app.cli.errors import Failure, tell

cli = Typer(
    no_args_is_help=True,
    add_completion=False,
    # Rich's tracebacks can show local variables, and those hold keys.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def main() -> None:
    # A name such as σ must not crash a pipe whose code page lacks it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="boxnewton")
    except Failure as failure:
        tell(f"error: {failure}")
        sys.exit(failure.status)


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
    """Minimize a smooth function subject to bounds, or fit a curve."""


cli.command(cls=FormulaCommand)(solving.solve)
cli.command(cls=FormulaCommand)(solving.fit)


@cli.command()
def models(
    name: Annotated[str | None, Argument(metavar="NAME", help="Describe this one in full.")] = None,
    degree: flags.Degree = None,
    models: flags.Models = None,
    url: Annotated[
        str | None, Option("--url", metavar="URL", help="List the models of this service.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print them as the API gives them.")] = False,
) -> None:
    """List the shapes and the problems that --model can name.

    \b
      boxnewton models
      boxnewton models polynomial --degree 3
    """
    from app.cli.listing import list_models

    list_models(name, degree, models, url, as_json)


cli.command()(serving.serve)
cli.command()(serving.worker)
