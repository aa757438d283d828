"""The commands `solve` and `fit`: their flags, and the field that each one sets."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from app.cli import arguments as flags
from app.cli.arguments import Arguments


def solve(
    problem: Annotated[
        str | None,
        Argument(metavar="PROBLEM", help="A formula, a file, or - for standard input."),
    ] = None,
    model: flags.Model = None,
    command: Annotated[
        str | None,
        Option(metavar="PROGRAM", help="In place of a formula: it reads a point, prints a number."),
    ] = None,
    precision: Annotated[
        float | None,
        Option(metavar="ERROR", help="Of that number, relative: 1e-6 if it has six digits."),
    ] = None,
    start: flags.Start = None,
    lower: flags.Lower = None,
    upper: flags.Upper = None,
    variables: flags.Variables = None,
    data: flags.Data = None,
    maximize: Annotated[bool, Option("--maximize", help="Seek a maximum.")] = False,
    statistics: Annotated[
        Literal["likelihood", "chi_squared"] | None,
        Option(help="What the formula is, for standard errors and intervals."),
    ] = None,
    confidence: flags.Confidence = None,
    intervals: flags.Intervals = None,
    derived: flags.Derived = None,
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
            command=command,
            fields={
                "model": model,
                "sense": "maximize" if maximize else None,
                "precision": precision,
                "statistics": statistics,
                "confidence": confidence,
                "intervals": intervals,
                "label": label,
                "start_from": start_from,
                "options": _options(search, seed, method, xtol, maxcal, time_limit),
            },
            values={"x0": start, "lower": lower, "upper": upper},
            variables=variables,
            data=data,
            derived=derived,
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
    replicates: Annotated[
        list[str] | None,
        Option(metavar="NAME=HEADERS", help="Stack columns as one: y=rep1,rep2. Repeatable."),
    ] = None,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Fit the rows of each label in it apart.")
    ] = None,
    degree: flags.Degree = None,
    sigma: Annotated[
        str | None, Option(metavar="FORMULA", help="Each row's standard deviation: dy or 0.05*y.")
    ] = None,
    absolute_sigma: Annotated[
        bool, Option("--absolute-sigma", help="Take the sigmas as exact, not as mere ratios.")
    ] = False,
    loss: Annotated[
        Literal["squares", "poisson", "binomial", "soft_l1"] | None,
        Option(metavar="NAME", help="squares (the default), poisson, binomial or soft_l1."),
    ] = None,
    trials: Annotated[
        str | None, Option(metavar="FORMULA", help="For binomial, the count behind each share.")
    ] = None,
    confidence: flags.Confidence = None,
    intervals: flags.Intervals = None,
    derived: flags.Derived = None,
    predict: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="Predict at t=2.5,12, or find t at y=4. Repeatable."),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
    header_row: Annotated[
        int | None, Option(metavar="N", help="The row that names the columns, or 0 for none.")
    ] = None,
    skip_rows: Annotated[
        str | None, Option(metavar="ROWS", help="Pass over the first 3, or over rows 2,17.")
    ] = None,
    dates: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option(help="The order in a date such as 01/02/24.")
    ] = None,
    decimal: Annotated[
        Literal[".", ","] | None, Option(help="The decimal mark, if the table leaves it open.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The table's encoding, such as cp1251.")
    ] = None,
    fitted: Annotated[
        Path | None, Option(metavar="FILE", help="Write fitted values and residuals as CSV.")
    ] = None,
    group: Annotated[
        str | None, Option(metavar="LABEL", help="With --by, the group for --fitted and --plot.")
    ] = None,
    groups: Annotated[
        Path | None, Option(metavar="FILE", help="With --by, write a row for each group as CSV.")
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw data, curve and residuals: fit.png, svg or pdf."),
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
      boxnewton fit decay.csv "y ~ a*exp(-k*t)" --lower k=0 --plot decay.png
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
                "absolute_sigma": absolute_sigma or None,
                "loss": loss,
                "trials": trials,
                "by": by,
                "degree": degree,
                "confidence": confidence,
                "intervals": intervals,
                "label": label,
                "start_from": start_from,
                "options": _options(search, seed, method, xtol, maxcal, time_limit),
                "table": {
                    "sheet": sheet,
                    "decimal": decimal,
                    "encoding": encoding,
                    "dates": dates,
                    "header_row": header_row,
                },
            },
            values={"x0": start, "lower": lower, "upper": upper},
            variables=variables,
            data=data,
            derived=derived,
            predict=predict,
            columns=column,
            replicates=replicates,
            skip_rows=skip_rows,
            url=url,
            as_json=as_json,
            progress=progress,
            fitted=fitted,
            group=group,
            groups=groups,
            plot=plot,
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
