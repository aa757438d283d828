"""Running the parser's steps, with nodes of the tree as the values."""

from collections.abc import Callable
from typing import Any, ClassVar

from solver.expressions.errors import Fault
from solver.expressions.syntax.steps import Comprehension, Statement, Step, Subscript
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
            for kind, token, detail in steps:  # noqa: B007 (the handler reads the token)
                stack.append(actions[kind](self, detail))
        except Fault as fault:
            blamed = detail[1][fault.operand] if kind == "terms" else token
            raise fault.at(self._text, offset(self._text, blamed)) from None
        finally:
            self._stack = outer
        return stack

    def _take(self, count: int) -> list[int]:
        first = len(self._stack) - count
        taken = self._stack[first:]
        del self._stack[first:]
        return taken

    def _number(self, value: float) -> int:
        return self._graph.number(value)

    def _name(self, name: str) -> int:
        return self._scope.look_up(name)

    def _builtin(self, name: str) -> int:
        return self._scope.constant(name)

    def _element(self, detail: tuple[str, int]) -> int:
        return indexing.index_by_integer(self._graph, self._scope.look_up(detail[0]), detail[1])

    def _terms(self, detail: tuple[list[float], list[int]]) -> int:
        return algebra.linear(self._graph, detail[0], self._take(len(detail[0])))

    def _prefix(self, operator: str) -> int:
        if operator == "-":
            return algebra.negate(self._graph, self._stack.pop())
        return algebra.apply(self._graph, "not", self._stack.pop())

    def _infix(self, operator: str) -> int:
        right = self._stack.pop()
        return functions.OPERATORS[operator](self._graph, self._stack.pop(), right)

    def _call(self, detail: tuple[str, int]) -> int:
        return functions.call(self._graph, self._scope.function(detail[0]), self._take(detail[1]))

    def _list(self, count: int) -> int:
        items = self._take(count)
        if any(whole_shape(self._graph, item) for item in items):
            raise Fault("A list holds numbers only. Group with ( ), and give matrices in data.")
        return vectors.stack(self._graph, items)

    def _index(self, axes: list[Subscript]) -> int:
        parts = iter(self._take(sum(1 if axis is None else sum(axis) for axis in axes)))
        keys: list[indexing.Key] = [
            next(parts) if axis is None else tuple(next(parts) if has else None for has in axis)
            for axis in axes
        ]
        return indexing.index(self._graph, self._stack.pop(), keys)

    def _transpose(self, _: None) -> int:
        return indexing.transpose(self._graph, self._stack.pop())

    def _comprehension(self, comprehension: Comprehension) -> int:
        return self._loops.evaluate(comprehension)

    _ACTIONS: ClassVar[dict[str, Callable[["Interpreter", Any], int]]] = {
        "number": _number,
        "name": _name,
        "builtin": _builtin,
        "element": _element,
        "terms": _terms,
        "prefix": _prefix,
        "infix": _infix,
        "call": _call,
        "list": _list,
        "index": _index,
        "transpose": _transpose,
        "comprehension": _comprehension,
    }
