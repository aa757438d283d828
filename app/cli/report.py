"""Printing a result, for people or for programs."""

import json
import sys

from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cli.request import Json
from app.cli.terminal import format_number, printable

MOST_ROWS = 50
# Rich would fold a number in two to fit a narrow terminal.
UNLIMITED_WIDTH = 100_000

_PLACE_OF_STATE = {-1: "on upper", -2: "on lower", -3: "fixed"}


def print_json(result: Json) -> None:
    """In ASCII, which every console and pipe reads alike."""
    print(json.dumps(result, indent=2 if sys.stdout.isatty() else None))


def print_summary(result: Json) -> None:
    console = Console(highlight=False, soft_wrap=not sys.stdout.isatty())
    verdict = ("Success: ", "bold green") if result["success"] else ("No success: ", "bold red")
    console.print(Text.assemble(verdict, printable(result["message"])))
    console.line()
    Console(width=UNLIMITED_WIDTH).print(_variables_table(result))
    if (hidden := len(result["x"]) - MOST_ROWS) > 0:
        console.print(f"... and {hidden} more, which --json gives")
    console.line()
    console.print(_figures(result), markup=False)
    for warning in result["warnings"]:
        console.print(Text.assemble(("Warning: ", "yellow"), printable(warning)))


def _variables_table(result: Json) -> Table:
    shown = {key: result[key][:MOST_ROWS] for key in ("x", "g", "lower", "upper", "istate")}
    names = (result["variables"] or [f"x[{i}]" for i in range(MOST_ROWS)])[: len(shown["x"])]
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


def _figures(result: Json) -> str:
    effort = (
        f"{_counted(result['niter'], 'iteration')}, {_counted(result['nf'], 'evaluation')}, "
        f"{result['seconds']:.3f} s ({result['termination']}, ifail {result['ifail']})"
    )
    if not (fit := result.get("fit")):
        return f"f = {format_number(result['f'], '.13g')}\n{effort}"
    figures = (f"{key} = {format_number(fit[key], '.8g')}" for key in ("rss", "aic", "bic"))
    return f"{', '.join(figures)}, rows = {fit['rows']}, dof = {fit['dof']}\n{effort}"


def _formatted(numbers: list[float | None], spec: str) -> list[str]:
    return [format_number(number, spec) for number in numbers]


def _interval(ends: list[float] | None) -> str:
    return "-" if ends is None else f"{ends[0]:.6g} to {ends[1]:.6g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
