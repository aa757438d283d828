"""Showing where input is wrong: the line, with a caret under the place."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from rich.cells import cell_len

from app.cli.arguments import FLAG_OF_FIELD, Arguments
from app.cli.errors import Failure
from app.cli.inputs import file_name
from app.environment import naming_settings
from boxnewton._display import printable
from solver.requests.errors import Refusal
from solver.requests.schemas import Fields

CONTEXT = 36
INDENT = "    "

# The hint in a refusal or a warning names fields of the API, which here are flags.
_HINT_WITH_FLAGS = {
    "Give 'x0'": "Give --start",
    "List it in variables, give it in data": "List it in --variables, give it in --data",
    'search: "global"': "--search global",
    "list the 'variables'": "list the parameters in --variables",
    "another name in 'columns'": "another name with --column",
    'the table\'s option "decimal"': "--decimal",
    'the table\'s option "sheet"': "--sheet",
    'as in "columns": {"x": "Time", "y": "Signal"}': "as in --column x=Time --column y=Signal",
    'statistics: "likelihood" or "chi_squared"': "--statistics likelihood or chi_squared",
    'statistics: "likelihood"': "--statistics likelihood",
    **{
        f"table.{option}": f"--{option.replace('_', '-')}"
        for option in ("dates", "encoding", "header_row", "skip_rows")
    },
}

_NAMED_AS_FLAGS = (
    *("absolute_sigma", "confidence", "degree", "derived"),
    *("intervals", "predict", "statistics", "trials"),
)


@contextmanager
def explained(arguments: Arguments, texts: Fields) -> Iterator[None]:
    """Turn a refusal into a failure. `texts` holds what each field says."""
    try:
        yield
    except Refusal as refusal:
        names = _familiar_names(arguments)
        errors = naming_settings(refusal).errors
        raise Failure("\n".join(_describe(e, texts, names) for e in errors)) from None


def _familiar_names(arguments: Arguments) -> dict[str, str]:
    """The flag or file by which the user knows a field of the API."""
    names = {field: flag for field, flag in FLAG_OF_FIELD.items() if arguments.values[field]}
    for group in ("options", "table"):
        for name, value in arguments.fields.get(group, {}).items():
            if value is not None:
                names[f"{group}.{name}"] = _flag(name)
    given = arguments.fields | {"predict": arguments.predict, "derived": arguments.derived}
    if arguments.group is not None:
        names["group"] = "--group"
    names |= {field: _flag(field) for field in _NAMED_AS_FLAGS if given.get(field) is not None}
    if arguments.skip_rows is not None:
        names["table.skip_rows"] = "--skip-rows"
    if arguments.source:
        names["body"] = file_name(arguments.source)
    if arguments.table:
        names["data"] = file_name(arguments.table)
    return names


def _flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def _describe(error: Fields, texts: Fields, names: dict[str, str]) -> str:
    field, line, column = error["field"], error.get("line"), error.get("column")
    message = printable(f"{names.get(field, field)}: {with_flags(error['message'])}")
    group, _, name = field.partition(".")
    text = texts[group].get(name) if isinstance(texts.get(group), dict) else texts.get(field)
    if not (isinstance(text, str) and line and column):
        return message
    lines = re.split(r"\r\n|\r|\n", text)
    if line > len(lines):
        return message
    margin = f"{line:>{len(INDENT)}} | " if len(lines) > 1 else INDENT
    return f"{message}\n{_point_at(margin, lines[line - 1], column)}"


def with_flags(message: str) -> str:
    for phrase, flags in _HINT_WITH_FLAGS.items():
        message = message.replace(phrase, flags)
    return message


def _point_at(margin: str, line: str, column: int) -> str:
    """A long line is cut to the part around the column, so that the terminal does not wrap it."""
    before, after = line[: column - 1], line[column - 1 :]
    if len(before) > CONTEXT:
        before = f"...{before[-CONTEXT + 3 :]}"
    if len(after) > CONTEXT:
        after = f"{after[: CONTEXT - 3]}..."
    before, after = (printable(part.replace("\t", " ")) for part in (margin + before, after))
    return f"{before}{after}\n{' ' * cell_len(before)}^"
