"""Printing a result, for people or for programs."""

import json
import sys

from rich.console import Console
from rich.text import Text

from app.cli.refusals import with_flags
from boxnewton._display import aligned, printable
from boxnewton._summary import Detail, Line, Table, summary
from solver.requests.schemas import Fields

DETAIL = Detail(most_rows=50, digits=10, whole="which --json gives", lists_minima=True)

_STYLES = {"good": "bold green", "doubtful": "bold yellow", "bad": "bold red", "warning": "yellow"}


def print_json(value: object) -> None:
    """In ASCII, which every console and pipe reads alike."""
    print(json.dumps(value, indent=2 if sys.stdout.isatty() else None))


def print_summary(result: Fields) -> None:
    console = Console(highlight=False, soft_wrap=not sys.stdout.isatty())
    shown = result | {"warnings": list(map(with_flags, result["warnings"]))}
    for place, paragraph in enumerate(summary(shown, DETAIL)):
        if place:
            console.line()
        for part in paragraph:
            if isinstance(part, Line):
                lead = (part.lead, _STYLES.get(part.tone or "", ""))
                console.print(Text.assemble(lead, printable(part.text)))
            else:
                print_table(console, part)


def print_table(console: Console, table: Table) -> None:
    """Unwrapped, since a narrow terminal would have a number folded in two."""
    headings, *rows = aligned(table)
    console.out(headings, style="bold", highlight=False)
    console.out(*rows, sep="\n", highlight=False)
