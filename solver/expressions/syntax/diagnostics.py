"""Messages for text that does not parse. Each says what was most likely meant.

Functions that look at the tokens return the message and the index of the token to blame.
"""

import unicodedata

from solver.expressions.base.errors import Fault
from solver.expressions.syntax.steps import Statement
from solver.expressions.syntax.tokens import END, KEYWORDS, NEWLINE, NUMBER, QUOTES, WORD

BROKEN_LINE = (
    "A line cannot begin with an operator. To continue the line above, end that line with the "
    "operator, or put brackets around both."
)
CHAINED_POWER = "Languages differ on a chain of .^ powers. Write (a.^b).^c or a.^(b.^c)."

_CLOSING = {"(": ")", "[": "]"}
OPERATORS = frozenset({*"+-*/@^<>", "<=", ">=", "==", "!=", ".*", "./", ".^"})
_FOREIGN = {
    "&": "Write 'and' in place of '&'.",
    "|": "Write 'or' between conditions, and abs(a) for |a|.",
    "!": "Write 'not' before a condition. There is no factorial.",
    "%": "There is no remainder or percent operator. For 5% write 0.05.",
    "?": "Write a choice as where(condition, p, q).",
    "~": "'~' belongs in the formula of a fit, once, between the response and the model.",
    "√": "Write a square root as sqrt(a).",
    "∞": "Numbers must be finite.",
    "\\": "LaTeX is not understood. Write exp(a)/b for \\frac{e^a}{b}.",
    "`": "A name in backticks needs a closing backtick on the same line, and cannot be empty.",
    ".": "A '.' belongs inside a number, or in .* ./ .^ and A.T, with no space after it.",
    **dict.fromkeys("{}", "Use round brackets ( ) in place of braces."),
    **dict.fromkeys(
        "”’", 'This quote closes nothing. Write text as "control", in straight quotes.'
    ),
}


def shown(text: str) -> str:
    """Users' text, short and printable enough for a message."""
    short = text if len(text) <= 40 else text[:39] + "…"
    return "".join(character if character.isprintable() else "�" for character in short)


def too_deep(nesting: int) -> Fault:
    return Fault(
        f"Brackets and loops go deeper than the nesting limit of {nesting} allows. "
        "Give the inner parts names with definitions.",
        limit="nesting",
    )


def definition_at_the_end(name: str) -> str:
    name = shown(name)
    return f"The last line must be an expression. Remove '{name} =', or add a line with {name}."


def dotted_name(token: str) -> str:
    return (
        f"'{shown(token)}' is not a name. Write a function as sum(x), a product with *, "
        f"and a name that holds a dot in backticks: `{shown(token)}`."
    )


def unclosed_quote(token: str) -> str:
    return f"This quote is never closed. Add a {QUOTES[token[0]]} on the same line."


def bad_keyword(name: str, is_repeated: bool) -> str:
    if is_repeated:
        return f"{name}= is given twice. Remove one."
    return (
        f"Only axis= and keepdims= go by name. Leave out '{shown(name)}=' and give the arguments "
        "in order, or write == to compare."
    )


def expression_before_the_end(tokens: list[str], statement: Statement) -> tuple[str, int]:
    following = statement.end_token
    while tokens[following] in (NEWLINE, ";"):
        following += 1
    if tokens[following] in OPERATORS:
        return BROKEN_LINE, following
    if tokens[statement.token] == "-" and statement.token:
        return BROKEN_LINE, statement.token
    return (
        "Only the last line may be a bare expression. Give this one a name, as in r = …, "
        "or end it with an operator to continue on the next line.",
        statement.token,
    )


def missing_operand(tokens: list[str], at: int) -> tuple[str, int]:
    """For a token that stands where a number, a name or a bracket should."""
    token, last = tokens[at], _previous(tokens, at)
    before = tokens[last] if last >= 0 else END
    if foreign := _foreign(token):
        return foreign, at
    if token in OPERATORS and at and tokens[at - 1] == NEWLINE and before not in OPERATORS:
        return BROKEN_LINE, at
    if token == before == "/":
        return "There is no integer division. Write / to divide, and # to start a comment.", last
    if token in (END, ";") and before not in _CLOSING and before != ",":
        return f"A value is missing after '{before}'. Add one, or remove the '{before}'.", last
    if token in (END, ")", "]") and (unbalanced := _unbalanced(tokens, at)):
        return unbalanced
    return f"A value is missing before '{shown(token)}'. Add a number or a name.", at


def after_operand(tokens: list[str], at: int) -> tuple[str, int]:
    """For a token that stands where an operator, or the end of a bracket or a line, should."""
    token, last = tokens[at], _previous(tokens, at)
    if token[:1] in QUOTES:
        return (
            'Quoted text cannot stand here. Compare with it, as in state == "on". '
            "For a transpose write A.T, and put a name with a prime in backticks.",
            at,
        )
    if foreign := _foreign(token):
        return foreign, at
    ends_something = token in (END, ")", "]", ";") or tokens[at - 1] == NEWLINE
    if ends_something and (unbalanced := _unbalanced(tokens, at)):
        return unbalanced
    if token == "," and tokens[last].isdigit() and NUMBER.match(tokens[at + 1]):
        whole, rest = shown(tokens[last]), shown(tokens[at + 1])
        return (
            f"'{whole},{rest}' is ambiguous. Write {whole}.{rest} with a decimal point, "
            f"or {whole}{rest} with no thousands separator.",
            at,
        )
    return _misplaced(token) or _missing_operator(tokens, last, at), at


def _misplaced(token: str) -> str | None:
    match token:
        case ",":
            return "A comma belongs between a function's arguments, or in a list such as [a, b]."
        case "=":
            return (
                "Only a plain name at the start of a line can be defined with '='. "
                "Write == to compare. Functions cannot be defined: write the formula alone."
            )
        case ":":
            return "A ':' belongs in a slice, such as x[1:] or x[::2]."
        case ";":
            return "A ';' cannot stand inside brackets. Part arguments with commas."
        case "if" | "else":
            return "Write a choice as where(condition, p, q)."
        case "for":
            return "A loop must be the only argument of a function: sum(x[i] for i in range(n))."
        case _ if token in KEYWORDS:
            return f"'{token}' cannot stand here. Join conditions with 'and' or 'or'."
    return None


def _missing_operator(tokens: list[str], last: int, at: int) -> str:
    left, right = shown(tokens[last]), shown(tokens[at])
    if NUMBER.match(left) and NUMBER.match(right):
        return f"'{left}' and '{right}' are two numbers. Put an operator between, or join them."
    if NUMBER.match(left) and right[0] == "_" and right[1:2].isdigit():
        return f"A number cannot hold '_'. Write {left}{right.replace('_', '')}."
    if last > 1 and tokens[last - 1] == "^" and right == "(" and WORD.match(tokens[last - 2]):
        name = shown(tokens[last - 2])
        return (
            f"'{name}^{left}(' is ambiguous. "
            f"Write {name}(…)^{left} for the power of a function, or {name}^{left}*(…) to multiply."
        )
    if last > 1 and tokens[last - 1] == "/" and WORD.match(right):
        top = shown(tokens[last - 2]) if tokens[last - 2] not in _CLOSING.values() else "…"
        return (
            f"'{top}/{left}{right}' is ambiguous. "
            f"Write {top}/({left}*{right}) or ({top}/{left})*{right}."
        )
    message = f"An operator is missing between '{left}' and '{right}'. Write {left}*{right}"
    if WORD.fullmatch(left) and WORD.fullmatch(right):
        return f"{message}, or {left}({right}) for a function, or `{left} {right}` for one name."
    return f"{message} to multiply."


def _foreign(token: str) -> str | None:
    """The message for a character that is no part of the language."""
    if token in _FOREIGN:
        return _FOREIGN[token]
    if len(token) != 1 or token in OPERATORS or token in "()[],:;=0123456789" or WORD.match(token):
        return None
    name = unicodedata.name(token, "character").lower()
    return f"'{shown(token)}' (U+{ord(token):04X}, {name}) has no meaning here. Remove it."


def _previous(tokens: list[str], at: int) -> int:
    at -= 1
    while at >= 0 and tokens[at] == NEWLINE:
        at -= 1
    return at


def _unbalanced(tokens: list[str], before: int) -> tuple[str, int] | None:
    """The bracket with no partner, if there is one no later than this token."""
    opened: list[int] = []
    for at, token in enumerate(tokens):
        if token in _CLOSING:
            opened.append(at)
        elif token in (")", "]"):
            wanted = _CLOSING[tokens[opened.pop()]] if opened else None
            if token == wanted:
                continue
            if at > before:
                return None
            if wanted:
                return f"This '{token}' closes the wrong kind of bracket. Write '{wanted}'.", at
            return f"This '{token}' closes no bracket. Remove it, or open one earlier.", at
    unclosed = [at for at in opened if at <= before]
    if not unclosed:
        return None
    bracket = tokens[unclosed[-1]]
    return f"This '{bracket}' is never closed. Add a '{_CLOSING[bracket]}'.", unclosed[-1]
