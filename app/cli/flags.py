"""The flags that several commands share."""

from typing import Annotated, Literal

from typer import Option

Start = Annotated[
    list[str] | None,
    Option("--start", "--x0", metavar="VALUES", help="The start: a=1,b=-2 or 1,-2."),
]
Lower = Annotated[
    list[str] | None,
    Option(metavar="VALUES", help="Lower bounds: b=0 or -inf,0 or one number for all."),
]
Upper = Annotated[list[str] | None, Option(metavar="VALUES", help="Upper bounds, likewise.")]
Variables = Annotated[
    str | None, Option(metavar="NAMES", help="The variables and their order: a,b.")
]
Data = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUES", help="A constant or a vector: t=1,2,3. Repeatable."),
]
Model = Annotated[
    str | None, Option(metavar="NAME", help="A registered model, in place of a formula.")
]
Models = Annotated[
    list[str] | None, Option(metavar="MODULE", help="Load a module's Python models. Repeatable.")
]

Method = Annotated[Literal["auto", "e04lb"] | None, Option(help="By default, auto.")]
Xtol = Annotated[float | None, Option(metavar="X", help="The accuracy wanted in the variables.")]
Maxcal = Annotated[int | None, Option(metavar="N", help="The most evaluations to make.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="By default, 60.")]

Url = Annotated[
    str | None,
    Option(
        "--url",
        metavar="URL",
        help="Solve on this service, with the key in BOXNEWTON_API_KEY, not in this process.",
    ),
]
Label = Annotated[str | None, Option(metavar="TEXT", help="With --url: the job's label.")]
StartFrom = Annotated[
    str | None, Option(metavar="JOB", help="With --url: start where this job ended.")
]

AsJson = Annotated[bool, Option("--json", help="Print the whole result as JSON.")]
Progress = Annotated[
    bool | None,
    Option(
        "--progress/--no-progress",
        help="Show iterations on standard error. By default, on a terminal without --json.",
    ),
]
