"""The four commands, and the entry point."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option, Typer

from app.cli import arguments as flags
from app.cli.arguments import Arguments, FormulaCommand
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
    """Minimize a smooth function subject to bounds."""


@cli.command(cls=FormulaCommand)
def solve(
    problem: Annotated[
        str | None,
        Argument(metavar="PROBLEM", help="A formula, a file, or - for standard input."),
    ] = None,
    model: flags.Model = None,
    start: flags.Start = None,
    lower: flags.Lower = None,
    upper: flags.Upper = None,
    variables: flags.Variables = None,
    data: flags.Data = None,
    maximize: Annotated[bool, Option("--maximize", help="Seek a maximum.")] = False,
    search: flags.Search = None,
    seed: flags.Seed = None,
    method: flags.Method = None,
    xtol: flags.Xtol = None,
    maxcal: flags.Maxcal = None,
    time_limit: flags.TimeLimit = None,
    models: flags.Models = None,
    url: flags.Url = None,
    label: flags.Label = None,
    start_from: flags.StartFrom = None,
    as_json: flags.AsJson = False,
    progress: flags.Progress = None,
) -> None:
    """Minimize a formula, or the problem in a file.

    A file holds a problem as JSON, or a formula. Flags override what it says. Ctrl-C stops and
    prints the best point. The exit status is 0 only at a confirmed minimum.

    \b
      boxnewton solve problem.json
      boxnewton solve "(a-1)^2 + 10*(b-a^2)^2" --start a=-1,b=2 --upper a=0.5
    """
    _execute(
        Arguments(
            kind="problem",
            source=problem,
            fields={
                "model": model,
                "sense": "maximize" if maximize else None,
                "label": label,
                "start_from": start_from,
                "options": _options(search, seed, method, xtol, maxcal, time_limit),
            },
            values={"x0": start, "lower": lower, "upper": upper},
            variables=variables,
            data=data,
            models=models,
            url=url,
            as_json=as_json,
            progress=progress,
        )
    )


@cli.command(cls=FormulaCommand)
def fit(
    table: Annotated[
        str, Argument(metavar="TABLE", help="A CSV, text or xlsx file, or - for standard input.")
    ],
    formula: Annotated[
        str | None,
        Argument(metavar="FORMULA", help="response ~ model, or a file with it or a fit's JSON."),
    ] = None,
    model: flags.Model = None,
    start: flags.Start = None,
    lower: flags.Lower = None,
    upper: flags.Upper = None,
    variables: flags.Variables = None,
    data: flags.Data = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=HEADER", help='Another name for a column: "x=Time (s)". Repeatable.'),
    ] = None,
    sigma: Annotated[
        str | None, Option(metavar="FORMULA", help="Each row's standard deviation, from the data.")
    ] = None,
    loss: Annotated[
        Literal["squares", "poisson", "soft_l1"] | None, Option(help="By default, squares.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, Option(help="The decimal mark, if the table leaves it open.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The table's encoding, such as cp1251.")
    ] = None,
    fitted: Annotated[
        Path | None, Option(metavar="FILE", help="Write fitted values and residuals as CSV.")
    ] = None,
    search: flags.Search = None,
    seed: flags.Seed = None,
    method: flags.Method = None,
    xtol: flags.Xtol = None,
    maxcal: flags.Maxcal = None,
    time_limit: flags.TimeLimit = None,
    url: flags.Url = None,
    label: flags.Label = None,
    start_from: flags.StartFrom = None,
    as_json: flags.AsJson = False,
    progress: flags.Progress = None,
) -> None:
    """Fit a formula, or a registered shape, to a table.

    Names in the formula that are not columns are the parameters. None needs a start.

    \b
      boxnewton fit decay.csv "y ~ a*exp(-k*t)" --lower k=0
      boxnewton fit rates.xlsx --model michaelis_menten --column x=Dose
    """
    _execute(
        Arguments(
            kind="fit",
            source=formula,
            table=table,
            fields={
                "model": model,
                "sigma": sigma,
                "loss": loss,
                "label": label,
                "start_from": start_from,
                "options": _options(search, seed, method, xtol, maxcal, time_limit),
                "table": {"sheet": sheet, "decimal": decimal, "encoding": encoding},
            },
            values={"x0": start, "lower": lower, "upper": upper},
            variables=variables,
            data=data,
            columns=column,
            url=url,
            as_json=as_json,
            progress=progress,
            fitted=fitted,
        )
    )


def _options(
    search: str | None,
    seed: int | None,
    method: str | None,
    xtol: float | None,
    maxcal: int | None,
    time_limit: float | None,
) -> dict[str, object]:
    local = {"method": method, "xtol": xtol, "maxcal": maxcal, "time_limit": time_limit}
    return {"search": search, "seed": seed, **local}


def _execute(arguments: Arguments) -> None:
    from app.cli.execution import execute

    execute(arguments)


@cli.command()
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


@cli.command()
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
