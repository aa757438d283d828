"""Printing a solve: its iterations as they come, and its result for people or for programs."""

import json
import sys
import time
from itertools import accumulate

from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cli.errors import printable
from app.cli.refusals import with_flags
from solver.requests.schemas import Fields

MOST_ROWS = 50
MOST_COORDINATES = 6
# Rich would fold a number in two to fit a narrow terminal.
UNLIMITED_WIDTH = 100_000
ROWS_IN_FULL = 40
SECONDS_BETWEEN_ROWS = 0.2

_PLACE_OF_STATE = {-1: "on upper", -2: "on lower", -3: "fixed"}
# The monit's field: its heading, width and format.
_COLUMNS = {
    "niter": ("iter", 6, "d"),
    "nf": ("evals", 6, "d"),
    "f": ("f", 18, ".10e"),
    "gpjnrm": ("gradient", 9, ".2e"),
    "step": ("step", 9, ".2e"),
    "nz": ("free", 6, "d"),
    "cond": ("cond", 8, ".1e"),
    "seconds": ("seconds", 8, ".2f"),
}


def _columns_within(room: int) -> dict[str, tuple[str, int, str]]:
    """A narrow terminal loses the last columns, rather than fold each row in two."""
    ends = accumulate(width + 1 for _, width, _ in _COLUMNS.values())
    return dict(list(_COLUMNS.items())[: sum(end <= room for end in ends)])


class IterationTable:
    """Rows are appended, never redrawn, so they stay in the scrollback and suit a log.

    A long run is thinned to a few rows a second, or the terminal would set the solver's pace.
    """

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._columns = _columns_within(self._console.width)
        self._rows = 0
        self._last_row_at = 0.0
        self._skipped: Fields | None = None

    def add(self, monit: Fields) -> None:
        if self._rows < ROWS_IN_FULL or time.monotonic() > self._last_row_at + SECONDS_BETWEEN_ROWS:
            self._print(monit)
        else:
            self._skipped = monit

    def finish(self) -> None:
        if self._skipped:
            self._print(self._skipped)
        if self._rows:
            self._console.line()

    def _print(self, monit: Fields) -> None:
        if not self._rows:
            headings = (heading.rjust(width) for heading, width, _ in self._columns.values())
            self._console.out(*headings, style="bold")
        self._console.out(
            *(
                _format_number(monit[field], spec).rjust(width)
                for field, (_, width, spec) in self._columns.items()
            )
        )
        self._rows += 1
        self._last_row_at = time.monotonic()
        self._skipped = None


def print_json(result: Fields) -> None:
    """In ASCII, which every console and pipe reads alike."""
    print(json.dumps(result, indent=2 if sys.stdout.isatty() else None))


def print_summary(result: Fields) -> None:
    console = Console(highlight=False, soft_wrap=not sys.stdout.isatty())
    console.print(Text.assemble(_verdict(result), printable(result["message"])))
    # A poor fit's warnings belong beside its verdict, where they cannot be missed.
    if result.get("poor_fit"):
        _print_warnings(console, result)
    console.line()
    Console(width=UNLIMITED_WIDTH).print(_variables_table(result))
    if (hidden := len(result["x"]) - MOST_ROWS) > 0:
        console.print(f"... and {hidden} more, which --json gives")
    console.line()
    console.print(_figures(result), markup=False)
    if (search := result.get("search")) and search["starts"] > 1:
        solves = f"{search['starts']:,} local solves"
        console.print(f"Global search: {search['found']} of {solves} reached the best value.")
        if len(search["minima"]) > 1:
            console.line()
            Console(width=UNLIMITED_WIDTH).print(_minima_table(result))
    if not result.get("poor_fit"):
        _print_warnings(console, result)


def _verdict(result: Fields) -> tuple[str, str]:
    if not result["success"]:
        return "No success: ", "bold red"
    if result.get("poor_fit"):
        return "Success, but a poor fit: ", "bold yellow"
    return "Success: ", "bold green"


def _print_warnings(console: Console, result: Fields) -> None:
    for warning in result["warnings"]:
        console.print(Text.assemble(("Warning: ", "yellow"), printable(with_flags(warning))))


def _names(result: Fields, most: int) -> list[str]:
    return (result["variables"] or [f"x[{i}]" for i in range(most)])[: min(most, len(result["x"]))]


def _minima_table(result: Fields) -> Table:
    names = _names(result, MOST_COORDINATES)
    rest = ["..."] if len(names) < len(result["x"]) else []
    table = Table(box=None, pad_edge=False)
    for heading in ("minimum", "f", "reached by", *names, *rest):
        table.add_column(Text(printable(heading)), justify="right")
    for rank, minimum in enumerate(result["search"]["minima"], 1):
        place = _formatted(minimum["x"][: len(names)], ".6g")
        table.add_row(str(rank), format(minimum["f"], ".10g"), str(minimum["count"]), *place, *rest)
    return table


def _variables_table(result: Fields) -> Table:
    shown = {key: result[key][:MOST_ROWS] for key in ("x", "g", "lower", "upper", "istate")}
    names = _names(result, MOST_ROWS)
    columns = {"value": _formatted(shown["x"], ".10g")}
    if fit := result.get("fit"):
        columns["std. error"] = _formatted(fit["standard_errors"][:MOST_ROWS], ".4g")
        columns["95% interval"] = [_interval(ends) for ends in fit["intervals"][:MOST_ROWS]]
    else:
        columns["gradient"] = _formatted(shown["g"], ".3g")
        if any(bound is not None for bound in shown["lower"] + shown["upper"]):
            columns |= {side: _formatted(shown[side], ".10g") for side in ("lower", "upper")}
    places = [_PLACE_OF_STATE.get(state, "") for state in shown["istate"]]
    if any(places):
        columns["bound"] = places

    table = Table(box=None, pad_edge=False)
    table.add_column("parameter" if fit else "variable")
    for heading in columns:
        table.add_column(heading, justify="right")
    for name, *cells in zip(names, *columns.values(), strict=True):
        table.add_row(Text(printable(name)), *cells)
    return table


def _figures(result: Fields) -> str:
    effort = (
        f"{_counted(result['niter'], 'iteration')}, {_counted(result['nf'], 'evaluation')}, "
        f"{result['seconds']:.3f} s ({result['termination']}, ifail {result['ifail']})"
    )
    if not (fit := result.get("fit")):
        return f"f = {_format_number(result['f'], '.13g')}\n{effort}"
    figures = (f"{key} = {_format_number(fit[key], '.8g')}" for key in ("rss", "aic", "bic"))
    return f"{', '.join(figures)}, rows = {fit['rows']}, dof = {fit['dof']}\n{effort}"


def _formatted(numbers: list[float | None], spec: str) -> list[str]:
    return [_format_number(number, spec) for number in numbers]


def _interval(ends: list[float] | None) -> str:
    return "-" if ends is None else f"{ends[0]:.6g} to {ends[1]:.6g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _format_number(number: float | None, spec: str) -> str:
    """None is a number that is not finite, or that does not exist."""
    return "-" if number is None else format(number, spec)
