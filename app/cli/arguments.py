"""What is typed after a command: the shared flags, their parsing, and the record of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option
from typer.core import TyperCommand, TyperOption

Start = Annotated[
    list[str] | None,
    Option("--start", "--x0", metavar="VALUES", help="Any starts: a=1,w=[0,0],c[low]=2 or 1,-2."),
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
    Option(metavar="NAME=VALUES", help="A constant, vector or matrix: t=1,2,3. Repeatable."),
]
Model = Annotated[
    str | None, Option(metavar="NAME", help="A registered model, in place of a formula.")
]
Models = Annotated[
    list[str] | None, Option(metavar="MODULE", help="Load a module's Python models. Repeatable.")
]

Confidence = Annotated[
    float | None, Option(metavar="LEVEL", help="Of every interval and band. By default, 0.95.")
]
Intervals = Annotated[Literal["wald", "profile"] | None, Option(help="By default, wald.")]
Derived = Annotated[
    list[str] | None,
    Option(metavar="NAME=FORMULA", help='Report it with its error: "half=log(2)/k". Repeatable.'),
]
Degree = Annotated[int | None, Option(metavar="N", help="Of the model polynomial. By default, 2.")]

Method = Annotated[Literal["auto", "e04lb"] | None, Option(help="By default, auto.")]
Search = Annotated[
    Literal["local", "global"] | None,
    Option(help="By default, global if a start is missing."),
]
Seed = Annotated[int | None, Option(metavar="N", help="Seeds a global search. By default, 0.")]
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

Workers = Annotated[
    int | None, Option(metavar="N", help="Solver processes. By default, one for each CPU.")
]
Database = Annotated[str | None, Option(metavar="URL", help="sqlite:///PATH or postgresql://...")]

FLAG_OF_FIELD = {"x0": "--start", "lower": "--lower", "upper": "--upper"}


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """Those of `solve` or `fit`, as typed. None, at any depth, is a flag that was not given."""

    kind: str  # a name in COMMAND_KINDS
    source: str | None
    table: str | None = None
    command: str | None = None
    fields: dict[str, Any]  # the flags that are fields of the API as they stand
    values: dict[str, list[str] | None]  # the texts for x0, lower and upper
    variables: str | None
    data: list[str] | None
    derived: list[str] | None
    predict: list[str] | None = None
    columns: list[str] | None = None
    replicates: list[str] | None = None
    skip_rows: str | None = None
    models: list[str] | None = None
    url: str | None
    as_json: bool
    progress: bool | None
    fitted: Path | None = None
    group: str | None = None
    groups: Path | None = None
    plot: Path | None = None


class FormulaCommand(TyperCommand):
    """Takes `-x^2` for an argument. No flag has a single dash, except -h."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes_value = {
            name
            for param in self.params
            if isinstance(param, TyperOption) and not param.is_flag
            for name in param.opts
        }
        flags, arguments = [], []
        words = iter(args)
        for word in words:
            if word == "--":
                arguments += list(words)
            elif word in takes_value:
                if (value := next(words, None)) is None:
                    ctx.fail(f"Option {word!r} needs a value.")
                flags += [word, str(value)]
            elif word.startswith("--") or word == "-h":
                flags.append(word)
            else:
                arguments.append(word)
        return super().parse_args(ctx, [*flags, "--", *arguments])
