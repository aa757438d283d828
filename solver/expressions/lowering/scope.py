"""What each name stands for."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np

from solver.blocks import Block, find_blocks
from solver.expressions.base.errors import Fault
from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.base.text import is_text
from solver.expressions.graph import shapes, sparse
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.nodes import UNKNOWNS
from solver.expressions.graph.operations import FUNCTIONS, Op
from solver.expressions.lowering import hints
from solver.expressions.lowering.labels import Groups, Labels
from solver.expressions.syntax.diagnostics import shown
from solver.expressions.syntax.names import quote_name
from solver.expressions.syntax.spelling import nearest
from solver.objective import Array

Data: TypeAlias = Mapping[str, Array | SparseMatrix]

CONSTANTS = {"pi": math.pi, "Pi": math.pi, "PI": math.pi, "π": math.pi, "e": math.e}


class Scope:
    """Loop names hide definitions, which cannot hide variables or data. Built-ins come last.

    A block, such as w, is found from the names of its elements, and only if no name is w itself.
    """

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[str] | None,
        data: Data,
        functions: Mapping[str, Op] = FUNCTIONS,
    ) -> None:
        self._functions = functions
        self._graph = graph
        self._names = variables or ()
        self._variables = {name: index for index, name in enumerate(self._names)}
        self._blocks_used: set[str] = set()
        self._data = data
        self._named = variables is not None
        self._known: dict[str, int] = {} if self._named else {"x": UNKNOWNS}
        self.labels = Labels(graph)
        self.loop_names: dict[str, int] = {}
        self.unused_definitions: set[str] = set()
        self.reads_columns = False
        for name in data:
            if self._is_variable(name):
                remedy = "Rename one." if self._named else "Rename the data, or give variables."
                raise Fault(f"'{shown(name)}' is both a variable and data. {remedy}")

    @cached_property
    def _blocks(self) -> Mapping[str, Block]:
        return find_blocks(self._names)

    def _is_variable(self, name: str) -> bool:
        return name in self._variables if self._named else name == "x"

    def define(self, name: str, number: int) -> None:
        if self._is_variable(name) or name in self._blocks_used or name in self._data:
            role = "data" if name in self._data else "a variable"
            raise Fault(f"'{shown(name)}' is {role}, so it cannot be defined. Choose another name.")
        self._known[name] = number
        self.unused_definitions.add(name)

    def look_up(self, name: str) -> int:
        if name in self.loop_names:
            return self.loop_names[name]
        if name not in self._known:
            self._known[name] = self._first_use(name)
        self.unused_definitions.discard(name)
        return self._known[name]

    def _first_use(self, name: str) -> int:
        if name in self._variables:
            return self._graph.variable(self._variables[name])
        if name in self._data:
            return self._first_use_of_data(name)
        if name in self._blocks:
            return self._first_use_of_block(name)
        return self.constant(name)

    def _first_use_of_data(self, name: str) -> int:
        values = self._data[name]
        if isinstance(values, SparseMatrix):
            number = sparse.constant(self._graph, values)
        elif is_text(values):
            number = self.labels.column(name, values)
        else:
            number = self._graph.data(np.asarray(values, dtype=np.float64), np.shape(values))
        self.reads_columns |= bool(self._graph.shape(number))
        return number

    def _first_use_of_block(self, name: str) -> int:
        start, (shape, labels) = self._blocks[name]
        number = shapes.block(self._graph, start, shape)
        if labels is not None:
            places = {label: place for place, label in enumerate(labels)}
            self.labels.groups[number] = Groups(name, places)
        self._blocks_used.add(name)
        return number

    def constant(self, name: str) -> int:
        if name not in CONSTANTS:
            raise Fault(self._unknown_name(name))
        return self._graph.number(CONSTANTS[name])

    def function(self, name: str) -> Op:
        """What a called name stands for. A user's name never hides a function."""
        if (op := self._functions.get(name.lower())) is not None:
            return op
        if name in self._user_names() or name in CONSTANTS:
            name = shown(quote_name(name))
            raise Fault(
                f"'{name}' is not a function. Write {name}*(…) to multiply, or {name}[…] to index."
            )
        raise Fault(f"There is no function '{shown(name)}'. {hints.for_function(name)}")

    def explained(self, fault: Fault, operands: Sequence[int], key: object = None) -> Fault:
        """Of operands that should be vectors, one may be a variable that was given no shape."""
        if (name := next(filter(None, map(self._lone_variable, operands)), None)) is None:
            return fault
        name = shown(quote_name(name))
        if isinstance(key, int) and (column := self._lone_variable(key)):
            near = nearest(column, self._data)
            remedy = f"Did you mean {shown(quote_name(near))}?" if near else "Check its spelling."
            return Fault(f"'{shown(column)}' is not a column, so '{name}' has no groups. {remedy}")
        return Fault(
            f"{fault.message} To make '{name}' a vector or a matrix, give it a list in x0 or in a "
            f"bound. Or else use it only as {name}[0], {name}[1] and so on, from 0 and with no "
            f"gap, or as {name}[column] with a column of the data."
        )

    def _lone_variable(self, number: int) -> str | None:
        """Its name, if the node is a variable that is no element of another."""
        node = self._graph.nodes[number]
        if node.op is Op.VARIABLE and self._named and self._names[node.arg] in self._known:
            name: str = self._names[node.arg]
            return name
        return None

    def _user_names(self) -> dict[str, object]:
        elements = (self._names[block.places] for block in self._blocks.values())
        in_blocks = set(chain.from_iterable(elements))
        numbers = dict.fromkeys(name for name in self._variables if name not in in_blocks)
        return {**self.loop_names, **self._blocks, **numbers, **self._data, **self._known}

    def _unknown_name(self, name: str) -> str:
        if name.lower() in self._functions:
            return f"'{name}' is a function. Give it its argument in brackets: {name}(a)."
        if name[:1] == "x" and not self._named and name[1:].lstrip("_").isdecimal():
            remedy = "Without variables, write the unknowns as x[0], x[1] and so on."
        else:
            remedy = hints.for_name(name[:100], self._user_names())
        return f"The name '{shown(name)}' is unknown. {remedy}"
