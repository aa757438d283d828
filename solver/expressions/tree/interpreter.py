"""Running the parser's steps, with nodes of the tree as the values."""

from collections.abc import Callable
from typing import Any, ClassVar

from solver.expressions.base.errors import Fault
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
    Statement,
    Step,
    Terms,
    Transpose,
    Vector,
)
from solver.expressions.syntax.tokens import offset
from solver.expressions.tree import algebra, functions, indexing, vectors
from solver.expressions.tree.comprehensions import Loops
from solver.expressions.tree.graph import Graph
from solver.expressions.tree.scope import Scope
from solver.expressions.tree.shapes import whole_shape


class Interpreter:
    def __init__(self, text: str, graph: Graph, scope: Scope) -> None:
        self._text = text
        self._graph = graph
        self._scope = scope
        self._stack: list[int] = []
        self._loops = Loops(graph, scope, self.run)

    def program(self, statements: list[Statement]) -> int:
        """The node of the final expression."""
        for name, steps, token, _ in statements:
            (number,) = self.run(steps)
            if name is not None:
                try:
                    self._scope.define(name, number)
                except Fault as fault:
                    raise fault.at(self._text, offset(self._text, token)) from None
        return number

    def run(self, steps: list[Step]) -> list[int]:
        """The values that the steps leave behind."""
        stack: list[int] = []
        outer, self._stack, actions = self._stack, stack, self._ACTIONS
        try:
            for step in steps:
                stack.append(actions[type(step)](self, step))
        except Fault as fault:
            blamed = step.sign_tokens[fault.operand] if isinstance(step, Terms) else step.token
            raise fault.at(self._text, offset(self._text, blamed)) from None
        finally:
            self._stack = outer
        return stack

    def _take(self, count: int) -> list[int]:
        first = len(self._stack) - count
        taken = self._stack[first:]
        del self._stack[first:]
        return taken

    def _number(self, step: Number) -> int:
        return self._graph.number(step.value)

    def _name(self, step: Name) -> int:
        return self._scope.look_up(step.name)

    def _builtin(self, step: Builtin) -> int:
        return self._scope.constant(step.name)

    def _element(self, step: Element) -> int:
        return indexing.index_by_integer(self._graph, self._scope.look_up(step.name), step.index)

    def _terms(self, step: Terms) -> int:
        return algebra.linear(self._graph, step.signs, self._take(len(step.signs)))

    def _prefix(self, step: Prefix) -> int:
        if step.operator == "-":
            return algebra.negate(self._graph, self._stack.pop())
        return algebra.apply(self._graph, "not", self._stack.pop())

    def _infix(self, step: Infix) -> int:
        right = self._stack.pop()
        return functions.OPERATORS[step.operator](self._graph, self._stack.pop(), right)

    def _call(self, step: Call) -> int:
        function = self._scope.function(step.function)
        return functions.call(self._graph, function, self._take(step.count))

    def _vector(self, step: Vector) -> int:
        items = self._take(step.count)
        if any(whole_shape(self._graph, item) for item in items):
            raise Fault("A list holds numbers only. Group with ( ), and give matrices in data.")
        return vectors.stack(self._graph, items)

    def _index(self, step: Index) -> int:
        parts = iter(self._take(sum(1 if axis is None else sum(axis) for axis in step.axes)))
        keys: list[indexing.Key] = [
            next(parts) if axis is None else tuple(next(parts) if has else None for has in axis)
            for axis in step.axes
        ]
        return indexing.index(self._graph, self._stack.pop(), keys)

    def _transpose(self, _: Transpose) -> int:
        return indexing.transpose(self._graph, self._stack.pop())

    def _comprehension(self, step: Comprehension) -> int:
        return self._loops.evaluate(step)

    _ACTIONS: ClassVar[dict[type[Step], Callable[["Interpreter", Any], int]]] = {
        Number: _number,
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
