"""The `solve` and `fit` commands: their flags, gathered as an order."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from app.cli import flags
from app.cli.order import Order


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
    _carry_out(
        Order(
            kind="problem",
            source=problem,
            fields={
                "model": model,
                "sense": "maximize" if maximize else None,
                "label": label,
                "start_from": start_from,
                "options": _options(method, xtol, maxcal, time_limit),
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

    Names in the formula that are not columns are the parameters, and start at 1 unless given.

    \b
      boxnewton fit decay.csv "y ~ a*exp(-k*t)" --start k=0.1 --lower k=0
      boxnewton fit rates.xlsx --model michaelis_menten --column x=Dose
    """
    _carry_out(
        Order(
            kind="fit",
            source=formula,
            table=table,
            fields={
                "model": model,
                "sigma": sigma,
                "loss": loss,
                "label": label,
                "start_from": start_from,
                "options": _options(method, xtol, maxcal, time_limit),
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
    method: str | None, xtol: float | None, maxcal: int | None, time_limit: float | None
) -> dict[str, object]:
    return {"method": method, "xtol": xtol, "maxcal": maxcal, "time_limit": time_limit}


def _carry_out(order: Order) -> None:
    from app.cli.run import run

    run(order)
