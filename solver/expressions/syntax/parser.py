"""The grammar. Operators are ordered on a stack, so only brackets recurse."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

from solver.expressions.base.errors import ExpressionError, Fault, LimitError
from solver.expressions.base.limits import Limits
from solver.expressions.base.memory import BoundedCache, without_collecting
from solver.expressions.syntax import diagnostics
from solver.expressions.syntax.steps import (
    Builtin,
    Call,
    Clause,
    Comprehension,
    Element,
    Index,
    Infix,
    Name,
    Number,
    Prefix,
    Quoted,
    Statement,
    Step,
    Subscript,
    Terms,
    Transpose,
    Vector,
)
from solver.expressions.syntax.tokens import (
    END,
    FROM_SUPERSCRIPT,
    NEWLINE,
    NUMBER,
    QUOTES,
    SUPERSCRIPTS,
    WORD,
    number_value,
    offset,
    text_value,
    tokenize,
)

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _MINUS, _POWER = range(1, 9)
_INFIX = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARISON),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys(["*", "/", "@", ".*", "./"], _PRODUCT),
    **dict.fromkeys(["^", ".^"], _POWER),
}
_SIGNS = {"+": 1.0, "-": -1.0}
_BEFORE_OPERAND = frozenset({"-", "+", "not", NEWLINE})
_DIGITS = frozenset("0123456789")
_SEPARATORS = frozenset({NEWLINE, ";"})
_KEYWORD_VALUES: dict[str, dict[str, int | None]] = {
    "axis": {"0": 0, "1": 1, "-1": -1, "-2": -2, "None": None},
    "keepdims": {"True": True, "False": False, "true": True, "false": False},
}
_MODULES = frozenset({"np", "numpy", "math", "np.linalg", "numpy.linalg"})

_parsed: BoundedCache[list[Statement]] = BoundedCache(
    count=64, weight=200_000, weigh=lambda statements: statements[-1].end_token
)


def check_length(text: str, limits: Limits) -> None:
    limit = limits.expression_bytes
    if len(text) > limit or len(text.encode(errors="replace")) > limit:
        raise LimitError(
            f"The expression is longer than {limit:,} bytes, the expression size limit. "
            "Move its numbers into data and write it with vectors.",
            limit="expression_bytes",
        )


def parse(text: str, limits: Limits) -> list[Statement]:
    """The definitions and then the final expression. Callers share the result: keep it as it is."""
    check_length(text, limits)
    return _parsed.get(
        (text, limits.nesting),
        lambda: without_collecting(text, _Parser(text, limits.nesting).statements),
    )


class _Parser:
    def __init__(self, text: str, nesting: int) -> None:
        self._text = text
        self._tokens = tokenize(text)
        self._at = 0
        self._nesting = nesting
        self._depth = 0
        self._steps: list[Step] = []
        self._leaves: dict[str, Callable[[int], Step]] = {}
        self._numbers: dict[str, Number] = {}

    def statements(self) -> list[Statement]:
        statements: list[Statement] = []
        try:
            while self._skip_separators() != END:
                if statements and statements[-1].name is None:
                    self._refuse(
                        *diagnostics.expression_before_the_end(self._tokens, statements[-1])
                    )
                statements.append(self._statement(follows_another=bool(statements)))
        except RecursionError:
            self._refuse_nesting()
        if not statements:
            raise ExpressionError("The expression is empty. Write a formula, such as (x[0] - 1)^2.")
        if (last := statements[-1]).name is not None:
            self._refuse(diagnostics.definition_at_the_end(self._tokens[last.token]), last.token)
        return statements

    def _skip_separators(self) -> str:
        while (token := self._tokens[self._at]) in _SEPARATORS:
            self._at += 1
        return token

    def _statement(self, follows_another: bool) -> Statement:
        start, name = self._at, None
        if follows_another and self._tokens[start] == "+":
            self._refuse(diagnostics.BROKEN_LINE, start)
        if self._tokens[start + 1] == "=":
            name = self._new_name()
            self._at += 1
        self._steps = []
        self._expression()
        if self._tokens[self._at] not in (NEWLINE, ";", END):
            self._refuse(*diagnostics.after_operand(self._tokens, self._at))
        return Statement(name, self._steps, start, self._at)

    def _expression(self) -> None:
        tokens, steps, leaves, numbers = self._tokens, self._steps, self._leaves, self._numbers
        waiting: list[tuple[int, Any]] = []
        while True:
            if (token := tokens[at := self._at]) in _BEFORE_OPERAND:
                self._prefixes(waiting)
                token = tokens[at := self._at]
            if token in leaves and tokens[at + 1] != "(":
                steps.append(leaves[token](at))
                at += 1
            elif token[:1] in _DIGITS:
                steps.append(numbers.get(token) or self._number(token))
                at += 1
            else:
                self._operand(token)
                at = self._at
            if (token := tokens[at]) not in _INFIX:
                self._at = at
                if token == ")" or (token := self._suffixes()) not in _INFIX:
                    break
                at = self._at
            rank = _INFIX[token]
            while waiting and waiting[-1][0] > rank:
                steps.append(waiting.pop()[1])
            if not waiting or waiting[-1][0] < rank:
                is_sum = rank == _SUM
                step = Terms(at, [1.0, _SIGNS[token]], [at, at]) if is_sum else Infix(at, token)
                waiting.append((rank, step))
            elif rank == _SUM:
                terms = waiting[-1][1]
                terms.signs.append(_SIGNS[token])
                terms.sign_tokens.append(at)
            else:
                self._chain(waiting, rank, Infix(at, token))
            self._at = at + 1
        while waiting:
            steps.append(waiting.pop()[1])

    def _chain(self, waiting: list[tuple[int, Step]], rank: int, step: Infix) -> None:
        """Put an operator on the stack after another of its rank. Only powers bind to the right."""
        if rank == _COMPARISON:
            self._refuse("Comparisons cannot be chained. Write a < b and b < c.", step.token)
        if rank != _POWER:
            self._steps.append(waiting.pop()[1])
        elif ".^" in (step.operator, self._tokens[waiting[-1][1].token]):
            self._refuse(diagnostics.CHAINED_POWER, step.token)
        waiting.append((rank, step))

    def _prefixes(self, waiting: list[tuple[int, Step]]) -> None:
        while (token := self._tokens[self._at]) in _BEFORE_OPERAND:
            if token in ("-", "not"):
                waiting.append((_MINUS if token == "-" else _NOT, Prefix(self._at, token)))
            self._at += 1

    def _operand(self, token: str) -> None:
        at = self._at
        if token == "(":
            self._open()
            self._expression()
            self._close(")")
        elif token == "[":
            self._arguments(None, "]")
        elif token[:1] == "." and NUMBER.match(token):
            self._steps.append(self._number(token))
            self._at = at + 1
        else:
            make = self._leaves[token] = self._leaves.get(token) or self._leaf(token)
            leaf = make(at)
            self._at = at + 1
            if self._tokens[at + 1] == "(" and isinstance(leaf, (Name, Builtin)):
                self._arguments(leaf.name, ")")
            else:
                self._steps.append(leaf)

    def _number(self, token: str) -> Number:
        """No fault is blamed on a number, so one step serves wherever it stands."""
        if (value := number_value(token)) == math.inf:
            self._refuse("This number is too large. The largest is about 1.8e308.", self._at)
        number = self._numbers[token] = Number(self._at, value)
        return number

    def _leaf(self, token: str) -> Callable[[int], Step]:
        """How to make this token's step at any place, since long texts repeat a few tokens."""
        if token[:1] == "`" and len(token) > 1:
            return lambda at: Name(at, token[1:-1])
        if token[:1] in QUOTES:
            if (text := text_value(token)) is None:
                self._refuse(diagnostics.unclosed_quote(token), self._at)
            return lambda at: Quoted(at, text)
        if not WORD.match(token):
            self._refuse(*diagnostics.missing_operand(self._tokens, self._at))
        if token[-1] == "]":
            name, _, digits = token[:-1].partition("[")
            index = int(digits)
            return lambda at: Element(at, name, index)
        if "." not in token:
            return lambda at: Name(at, token)
        module, _, name = token.rpartition(".")
        if module not in _MODULES:
            self._refuse(diagnostics.dotted_name(token), self._at)
        return lambda at: Builtin(at, name)

    def _suffixes(self) -> str:
        """Read subscripts, superscripts and `.T`. Returns the token after them."""
        while True:
            at, token = self._at, self._peek()
            if token == "[":
                self._subscripts()
            elif token == ".T":
                self._steps.append(Transpose(at))
                self._at += 1
            elif token and token[0] in SUPERSCRIPTS:
                self._superscript(token.translate(FROM_SUPERSCRIPT))
            else:
                return token

    def _superscript(self, exponent: str) -> None:
        if not exponent[exponent[0] in "+-" :].isdigit() or len(exponent) > 9:
            self._refuse("This superscript is not a whole number. Write it with ^.", self._at)
        self._steps += [Number(self._at, float(exponent)), Infix(self._at, "^")]
        self._at += 1

    def _subscripts(self) -> None:
        at = self._at
        self._open()
        axes = [self._subscript()]
        while self._accept(","):
            axes.append(self._subscript())
        self._close("]")
        self._steps.append(Index(at, axes))

    def _subscript(self) -> Subscript:
        written: list[bool] = []
        while not written or (len(written) < 3 and self._accept(":")):
            written.append(self._peek() not in ((":", ",", "]") if written else (":",)))
            if written[-1]:
                self._expression()
        return tuple(written) if len(written) > 1 else None

    def _arguments(self, function: str | None, closing: str) -> None:
        """Read a call, or with no function a list. Either may hold a comprehension."""
        at = self._at - (function is not None)
        first, count = len(self._steps), 0
        keywords: dict[str, int | None] = {}
        self._open()
        while (token := self._peek()) != closing:
            if function is not None and token != END and self._tokens[self._at + 1] == "=":
                self._keyword(keywords)
            elif keywords:
                self._refuse("Put axis= after the other arguments: sum(A, axis=0).", self._at)
            else:
                self._expression()
                count += 1
                if count == 1 and self._peek() == "for":
                    body = self._take_steps(first)
                    comprehension = Comprehension(at, function, body, self._clauses())
                    self._close(closing)
                    self._steps.append(comprehension)
                    return
            if not self._accept(","):
                break
        self._close(closing)
        if function is None:
            self._steps.append(Vector(at, count))
        else:
            axis, keepdims = keywords.get("axis"), bool(keywords.get("keepdims"))
            self._steps.append(Call(at, function, count, axis, keepdims))

    def _keyword(self, keywords: dict[str, int | None]) -> None:
        at, name = self._at, self._tokens[self._at]
        if name not in _KEYWORD_VALUES or name in keywords:
            self._refuse(diagnostics.bad_keyword(name, name in keywords), at)
        self._at += 2
        written = "-" * self._accept("-") + self._peek()
        if written not in (values := _KEYWORD_VALUES[name]):
            self._refuse(f"{name}= takes one of {', '.join(values)}.", at)
        keywords[name] = values[written]
        self._at += 1

    def _clauses(self) -> list[Clause]:
        clauses: list[Clause] = []
        while (keyword := self._peek()) in ("for", "if"):
            first, name = len(self._steps), None
            if len(clauses) >= self._nesting:
                self._refuse_nesting()
            self._at += 1
            if keyword == "for":
                name = self._new_name()
                if not self._accept("in"):
                    self._refuse("A loop takes one name. Write for i in range(n).", self._at)
            self._expression()
            clauses.append(Clause(name, self._take_steps(first)))
        return clauses

    def _take_steps(self, first: int) -> list[Step]:
        taken = self._steps[first:]
        del self._steps[first:]
        return taken

    def _new_name(self) -> str:
        token = self._peek()
        if not (WORD.fullmatch(token) or (token[:1] == "`" and len(token) > 1)):
            self._refuse("Only a plain name can be given a value, as in r = y - a.", self._at)
        self._at += 1
        return token.strip("`")

    def _peek(self) -> str:
        """The next token. Inside brackets a line break is only a space."""
        while self._depth and self._tokens[self._at] == NEWLINE:
            self._at += 1
        return self._tokens[self._at]

    def _accept(self, token: str) -> bool:
        found = self._peek() == token
        self._at += found
        return found

    def _open(self) -> None:
        if self._depth >= self._nesting:
            self._refuse_nesting()
        self._depth += 1
        self._at += 1

    def _close(self, bracket: str) -> None:
        if self._tokens[self._at] != bracket:
            self._refuse(*diagnostics.after_operand(self._tokens, self._at))
        self._depth -= 1
        self._at += 1

    def _refuse_nesting(self) -> NoReturn:
        raise diagnostics.too_deep(self._nesting).at(self._text, offset(self._text, self._at))

    def _refuse(self, message: str, token: int) -> NoReturn:
        raise Fault(message).at(self._text, offset(self._text, token))
