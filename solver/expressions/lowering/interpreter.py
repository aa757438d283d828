"""Running the parser's steps, with nodes of the graph as the values."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, NoReturn

from solver.expressions.base.errors import Fault
from solver.expressions.base.limits import DEFAULT_LIMITS
from solver.expressions.graph import algebra, indexing, vectors
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.operations import ALL_FUNCTIONS, Op
from solver.expressions.graph.shapes import whole_shape
from solver.expressions.lowering.comprehensions import Loops
from solver.expressions.lowering.scope import Scope
from solver.expressions.syntax.parser import parse
from solver.expressions.syntax.steps import (
    Builtin,
    Call,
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
    Terms,
    Transpose,
    Vector,
    operand_count,
)
from solver.expressions.syntax.tokens import offset


def _plain(op: Op) -> Callable[[Graph, int, int], int]:
    return lambda graph, left, right: algebra.apply(graph, op, left, right)


def _swapped(op: Op) -> Callable[[Graph, int, int], int]:
    return lambda graph, left, right: algebra.apply(graph, op, right, left)


OPERATORS: dict[str, Callable[[Graph, int, int], int]] = {
    "*": algebra.multiply,
    "/": algebra.divide,
    "^": algebra.power,
    ".*": algebra.multiply,
    "./": algebra.divide,
    ".^": algebra.power,
    "@": vectors.matmul,
    "<": _plain(Op.LT),
    "<=": _plain(Op.LE),
    ">": _swapped(Op.LT),
    ">=": _swapped(Op.LE),
    "==": _plain(Op.EQ),
    "!=": _plain(Op.NE),
    "and": _plain(Op.AND),
    "or": _plain(Op.OR),
}


def call(graph: Graph, op: Op, arguments: Sequence[int]) -> int:
    """The node of a function's call."""
    entry = op.entry
    if not entry.accepts(len(arguments)):
        raise Fault(_wrong_count(op, len(arguments)))
    if rule := algebra.RULES.get(op):
        return rule(graph, *arguments)
    if entry.formula and not (entry.value and graph.constants.issuperset(arguments)):
        return expand(graph, op, entry.formula, arguments)
    for place, derivative in enumerate(entry.derivatives):
        if derivative is None and arguments[place] not in graph.constants:
            raise Fault(
                f"In {entry.name}({entry.parameters}), {entry.parameter_names[place]} cannot "
                "depend on the variables. Use a number or data."
            )
    return algebra.apply(graph, op, *arguments)


def _call_along(graph: Graph, op: Op, arguments: Sequence[int], step: Call) -> int:
    if not op.entry.takes_axis:
        takers = ", ".join(other.entry.name for other in Op if other.entry.takes_axis)
        raise Fault(f"{op.entry.name} takes no axis= or keepdims=. These do: {takers}.")
    if not op.entry.accepts(len(arguments)):
        raise Fault(_wrong_count(op, len(arguments)))
    if step.axis is None:  # one number combines with any shape, so there is nothing to keep
        return call(graph, op, arguments)
    return vectors.along(graph, op, arguments, step.axis, step.keepdims)


def expand(graph: Graph, op: Op, formula: str, arguments: Sequence[int]) -> int:
    """The node of a formula in an entry of the table, with these arguments for its parameters."""
    scope = Scope(graph, (), {}, ALL_FUNCTIONS)
    for name, argument in zip(op.entry.parameter_names, arguments, strict=True):
        scope.define(name, argument)
    return Interpreter(None, graph, scope).program(_parsed(formula))


@cache
def _parsed(formula: str) -> list[Statement]:
    return parse(formula, DEFAULT_LIMITS)


def _wrong_count(op: Op, count: int) -> str:
    name, parameters, arity = op.entry.name, op.entry.parameters, len(op.entry.parameter_names)
    most = max(op.entry.most_arguments, arity)
    allowed = arity if most == arity else f"{arity} or {'more' if most > arity + 1 else most}"
    message = f"{name}({parameters}) takes {allowed} argument{'s' * (most > 1)}, not {count}."
    if count < arity:
        return message
    if parameters == "v":
        axis = f" Name an axis: {name}(A, axis=0)." if op.entry.takes_axis else ""
        return f"{message} Put several numbers in a list: {name}([a, b]).{axis}"
    if op is Op.LOG:
        message += " For another base write log(a)/log(base)."
    return f"{message} If a comma stands for a decimal point, write 1.5 for 1,5."


class Interpreter:
    """The text is the user's. Without one, a fault is left for the caller to place."""

    def __init__(self, text: str | None, graph: Graph, scope: Scope) -> None:
        self._text = text
        self._graph = graph
        self._scope = scope
        self._labels = scope.labels
        self._stack: list[int] = []
        self._loops = Loops(graph, scope, self.run, call)

    def program(self, statements: list[Statement]) -> int:
        """The node of the final expression."""
        for name, steps, token, _ in statements:
            (number,) = self.run(steps)
            if name is not None:
                try:
                    self._scope.define(name, number)
                except Fault as fault:
                    self._blame(fault, token)
        return number

    def run(self, steps: list[Step]) -> list[int]:
        """The values that the steps leave behind."""
        stack: list[int] = []
        outer, self._stack, actions = self._stack, stack, self._ACTIONS
        texts = self._labels.texts
        try:
            for step in steps:
                if texts:
                    self._check_use_of_text(step)
                stack.append(actions[type(step)](self, step))
            if texts and not texts.keys().isdisjoint(stack):
                raise self._labels.misuse(stack)
        except Fault as fault:
            blamed = step.sign_tokens[fault.operand] if isinstance(step, Terms) else step.token
            self._blame(fault, blamed)
        finally:
            self._stack = outer
        return stack

    def _check_use_of_text(self, step: Step) -> None:
        labels, operands = self._labels, self._stack[len(self._stack) - operand_count(step) :]
        if labels.texts.keys().isdisjoint(operands):
            return
        match step:
            case Infix(operator="==" | "!="):
                labels.check_comparison(operands)
            case Index(axes=[None]) if operands[0] in labels.groups:
                pass
            case Index() if labels.texts.keys().isdisjoint(operands[1:]):
                pass
            case _:
                raise labels.misuse(operands)

    def _blame(self, fault: Fault, token: int) -> NoReturn:
        if self._text is None:
            raise fault
        raise fault.at(self._text, offset(self._text, token)) from None

    def _take(self, count: int) -> list[int]:
        first = len(self._stack) - count
        taken = self._stack[first:]
        del self._stack[first:]
        return taken

    def _number(self, step: Number) -> int:
        return self._graph.number(step.value)

    def _quoted(self, step: Quoted) -> int:
        return self._labels.quoted(step.text)

    def _name(self, step: Name) -> int:
        return self._scope.look_up(step.name)

    def _builtin(self, step: Builtin) -> int:
        return self._scope.constant(step.name)

    def _element(self, step: Element) -> int:
        source, labels = self._scope.look_up(step.name), self._labels
        if source in labels.groups:
            return labels.pick(source, self._graph.number(float(step.index)))
        try:
            number = indexing.index_by_integer(self._graph, source, step.index)
        except Fault as fault:
            raise self._scope.explained(fault, [source]) from None
        return labels.part(source, number) if source in labels.texts else number

    def _terms(self, step: Terms) -> int:
        return algebra.linear(self._graph, step.signs, self._take(len(step.signs)))

    def _prefix(self, step: Prefix) -> int:
        if step.operator == "-":
            return algebra.negate(self._graph, self._stack.pop())
        return algebra.apply(self._graph, Op.NOT, self._stack.pop())

    def _infix(self, step: Infix) -> int:
        right, left = self._stack.pop(), self._stack.pop()
        try:
            return OPERATORS[step.operator](self._graph, left, right)
        except Fault as fault:
            if step.operator != "@":
                raise
            raise self._scope.explained(fault, [left, right]) from None

    def _call(self, step: Call) -> int:
        function = self._scope.function(step.function)
        if step.axis is None and not step.keepdims:
            return call(self._graph, function, self._take(step.count))
        return _call_along(self._graph, function, self._take(step.count), step)

    def _vector(self, step: Vector) -> int:
        items = self._take(step.count)
        if any(whole_shape(self._graph, item) for item in items):
            raise Fault("A list holds numbers only. Group with ( ), and give matrices in data.")
        return vectors.stack(self._graph, items)

    def _index(self, step: Index) -> int:
        parts = iter(self._take(operand_count(step) - 1))
        keys: list[indexing.Key] = [
            next(parts) if axis is None else tuple(next(parts) if has else None for has in axis)
            for axis in step.axes
        ]
        source, labels = self._stack.pop(), self._labels
        if source in labels.groups and len(keys) == 1 and isinstance(keys[0], int):
            return labels.pick(source, keys[0])
        try:
            number = indexing.index(self._graph, source, keys)
        except Fault as fault:
            raise self._scope.explained(fault, [source], keys[0]) from None
        return labels.part(source, number) if source in labels.texts else number

    def _transpose(self, _: Transpose) -> int:
        return indexing.transpose(self._graph, self._stack.pop())

    def _comprehension(self, step: Comprehension) -> int:
        return self._loops.evaluate(step)

    _ACTIONS: ClassVar[dict[type[Step], Callable[["Interpreter", Any], int]]] = {
        Number: _number,
        Quoted: _quoted,
        Name: _name,
        Builtin: _builtin,
        Element: _element,
        Terms: _terms,
        Prefix: _prefix,
        Infix: _infix,
        Call: _call,
        Vector: _vector,
        Index: _index,
        Transpose: _transpose,
        Comprehension: _comprehension,
    }
