"""Splitting a fit's formula, `response ~ model`, into programs of their own."""

import re
from dataclasses import dataclass

from solver.expressions.base.errors import Fault
from solver.expressions.base.limits import DEFAULT_LIMITS, Limits
from solver.expressions.syntax.diagnostics import OPERATORS
from solver.expressions.syntax.names import names_used
from solver.expressions.syntax.parser import check_length, parse
from solver.expressions.syntax.steps import Statement
from solver.expressions.syntax.tokens import END, NEWLINE, offset, spans, tokenize

_DEPTH_CHANGES = {"(": 1, "[": 1, ")": -1, "]": -1}
_ENDS = frozenset({NEWLINE, ";", END})
_CONTINUING = frozenset({*OPERATORS, "=", "and", "or", "not", NEWLINE})
_VISIBLE = re.compile(r"[^\r\n\u2028\u2029]")


@dataclass(frozen=True)
class Formula:
    """The parts of a formula.

    `response` and `model` are whole programs, with the rest blanked so that lines and columns stay
    true. The response keeps only the definitions that it needs. To compose other text, put the two
    expressions in brackets after `definitions`, which is empty or ends a line.
    """

    response: str
    model: str
    definitions: str
    response_expression: str
    model_expression: str


def split_formula(text: str, limits: Limits = DEFAULT_LIMITS) -> Formula:
    check_length(text, limits)
    tilde = _find_tilde(text)
    *definitions, response = parse(text[:tilde], limits)
    places = spans(text)
    start = places[response.token][0]
    model_text = text[:start] + _blank(text[start : tilde + 1]) + text[tilde + 1 :]
    *model_definitions, model = parse(model_text, limits)
    if len(model_definitions) > len(definitions):
        raise Fault("Put definitions on lines before the one with '~'.").at(text, tilde)
    return Formula(
        response=_blank_unneeded(text[:tilde], places, definitions, response),
        model=model_text,
        definitions=text[:start].rstrip(" \t") + "\n" if definitions else "",
        response_expression=_source(text, places, response),
        model_expression=_source(model_text, spans(model_text), model),
    )


def _find_tilde(text: str) -> int:
    tokens = tokenize(text)
    at = tokens.index("~") if "~" in tokens else _lone_equals(text, tokens)
    if at == 0 or tokens[at - 1] in (NEWLINE, ";"):
        message = "The response is missing. Write it before '~' on the same line, as in y ~ a*x."
    elif set(tokens[at + 1 :]) <= _ENDS:
        message = "The model is missing. Write it after '~', as in y ~ a*x."
    else:
        return offset(text, at)
    raise Fault(message).at(text, offset(text, at))


def _lone_equals(text: str, tokens: list[str]) -> int:
    """The '=' of y = a*x as the only line. Among other lines, that would be a definition."""
    equals: list[int] = []
    depth, lines, last = 0, 0, NEWLINE
    for at, token in enumerate(tokens):
        depth += _DEPTH_CHANGES.get(token, 0)
        if token == "=" and depth <= 0:
            equals.append(at)
        if token not in _ENDS:
            last = token
        elif depth <= 0 and last not in _CONTINUING:
            lines, last = lines + 1, NEWLINE
    if len(equals) != 1 or lines > 1:
        message = "A formula needs '~' between the response and the model, as in y ~ a*x + b."
        raise Fault(message).at(text, offset(text, equals[-1]) if equals else 0)
    return equals[0]


def _blank(text: str) -> str:
    return _VISIBLE.sub(" ", text)


def _extent(places: list[tuple[int, int]], statement: Statement) -> tuple[int, int]:
    return places[statement.token][0], places[statement.end_token - 1][1]


def _source(text: str, places: list[tuple[int, int]], statement: Statement) -> str:
    start, end = _extent(places, statement)
    return text[start:end]


def _blank_unneeded(
    text: str, places: list[tuple[int, int]], definitions: list[Statement], last: Statement
) -> str:
    needed: set[str | None] = set(names_used(last.steps))
    characters = list(text)
    for definition in reversed(definitions):
        if definition.name in needed:
            needed.remove(definition.name)
            needed.update(names_used(definition.steps))
        else:
            start, end = _extent(places, definition)
            characters[start:end] = _blank(text[start:end])
    return "".join(characters)
