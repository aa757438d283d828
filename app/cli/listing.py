"""The course of `models`: all of them in brief, or one in full."""

import json
import textwrap

from app.cli.backends import choose_backend
from app.cli.errors import Failure
from app.cli.output import print_json
from boxnewton._display import aligned, printable
from boxnewton._summary import Table
from solver.models.model import HIGHEST_DEGREE
from solver.requests.errors import suggest
from solver.requests.schemas import Fields

_LONGEST_CELL = 90
_LONGEST_FIELD = 2000


def list_models(
    name: str | None, degree: int | None, modules: list[str] | None, url: str | None, as_json: bool
) -> None:
    if degree is not None and not 0 <= degree <= HIGHEST_DEGREE:
        raise Failure(f"--degree: Give a whole number from 0 to {HIGHEST_DEGREE}.")
    models = {m["name"]: m for m in choose_backend(url, modules).models({"degree": degree})}
    if name is not None and name not in models:
        raise Failure(f"There is no model {name!r}. {suggest(name, models)}")
    if as_json:
        print_json(list(models.values()) if name is None else models[name])
    elif name is None:
        _print_all(list(models.values()))
    else:
        _print_one(models[name])


def _print_all(models: list[Fields]) -> None:
    shapes = {m["name"]: m["definition"]["formula"] for m in models if m["kind"] == "fit"}
    problems = {m["name"]: m["description"] or "" for m in models if m["kind"] != "fit"}
    for headings, texts in (("for fit", "formula"), shapes), (("for solve", "about"), problems):
        cells = [_cut(" ".join(text.split()), _LONGEST_CELL) for text in texts.values()]
        table = Table([(headings[0], list(texts)), (headings[1], cells)], names=2)
        print(*aligned(table), "", sep="\n")
    print("Name one with --model. `boxnewton models NAME` describes it.")


def _print_one(model: Fields) -> None:
    print(printable(f"{model['name']}: {model['description'] or model['kind']}"), end="\n\n")
    fields = model["definition"] | ({"minima": model["minima"]} if model["minima"] else {})
    width = max(map(len, fields), default=0) + 2
    for field, value in fields.items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        lines = "\n".join(map(printable, _cut(text, _LONGEST_FIELD).splitlines()))
        print(printable(field).ljust(width) + textwrap.indent(lines, " " * width).lstrip())


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."
