"""Text, and the variables that have one element for each group.

The graph knows only numbers, so each distinct text gets a code. The nodes that hold codes may be
compared, indexed, and used to pick groups. No code reaches any other operation.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from solver.blocks import label_of
from solver.expressions.base.errors import Fault
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import value
from solver.expressions.graph.nodes import pack
from solver.expressions.graph.shapes import gather
from solver.expressions.lowering import hints
from solver.expressions.syntax.diagnostics import shown
from solver.expressions.syntax.names import quote_name
from solver.objective import Array

_MOST_WARNINGS = 5
_CELL_COST = 2  # in array elements


class Text(NamedTuple):
    column: str | None  # None for quoted text
    labels: Collection[str]


class Groups(NamedTuple):
    variable: str
    places: dict[str, int]


class Labels:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._codes: dict[str, int] = {}
        self._labels: list[str] = []
        self.texts: dict[int, Text] = {}  # by node, as are the groups
        self.groups: dict[int, Groups] = {}
        self.warnings: list[str] = []

    def column(self, name: str, values: Array) -> int:
        self._graph.budget.spend(_CELL_COST * len(values))
        cells = values.tolist()
        labels = dict.fromkeys(cell for cell in dict.fromkeys(cells) if isinstance(cell, str))
        self._learn(labels)
        codes = np.array([self._codes.get(cell, np.nan) for cell in cells], dtype=np.float64)
        number = self._graph.data(codes, codes.shape)
        self.texts[number] = Text(name, labels)
        return number

    def quoted(self, text: str) -> int:
        self._learn([text])
        number = self._graph.data(np.array([float(self._codes[text])]), ())
        self.texts[number] = Text(None, [text])
        return number

    def part(self, whole: int, number: int) -> int:
        """Elements of text are text."""
        self.texts[number] = self.texts[whole]
        return number

    def _learn(self, labels: Iterable[str]) -> None:
        for label in labels:
            if label not in self._codes:
                self._codes[label] = len(self._labels)
                self._labels.append(label)

    def check_comparison(self, operands: Sequence[int]) -> None:
        """One of the two is text."""
        texts = [self.texts[operand] for operand in operands if operand in self.texts]
        if len(texts) == 1 and texts[0].column is not None:
            raise self.misuse(operands)
        if len(texts) == 1:
            raise Fault(
                f"{_described(texts[0])} is compared with something that is not a column of text. "
                "Check the column's name, and write a number with no quotes."
            )
        for column, quoted in (texts, texts[::-1]):
            if column.column is not None and quoted.column is None:
                self._warn_if_absent(column, *quoted.labels)

    def _warn_if_absent(self, column: Text, label: str) -> None:
        opening = f'No row of {_described(column)} is "{shown(label)}".'
        is_news = not any(warning.startswith(opening) for warning in self.warnings)
        if label not in column.labels and is_news and len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(f"{opening} {hints.for_label(label, column.labels)}")

    def pick(self, source: int, key: int) -> int:
        """The elements of a variable by group, for the groups that the key's values name."""
        graph, (variable, places) = self._graph, self.groups[source]
        if key not in graph.constants:
            raise Fault("A group cannot depend on the variables. Use a column, or quoted text.")
        cells = value(graph, key)
        graph.budget.spend(_CELL_COST * len(cells))
        distinct, rows = np.unique(cells, return_inverse=True)
        if np.isnan(distinct).any():
            raise Fault("A row has no group. Fill its cell.")
        if key in self.texts:
            labels = [self._labels[int(code)] for code in distinct.tolist()]
        else:
            labels = list(map(label_of, distinct.tolist()))
        for label in labels:
            if label not in places:
                message = f"'{shown(variable)}' has no group \"{shown(label)}\"."
                raise Fault(f"{message} {hints.for_label(label, places)}")
        positions = np.array([places[label] for label in labels], dtype=np.intp)[rows]
        return gather(graph, source, pack(positions), graph.shape(key))

    def misuse(self, operands: Sequence[int]) -> Fault:
        """For operands of which one is text, where only numbers will do."""
        place = next(place for place, operand in enumerate(operands) if operand in self.texts)
        text = self.texts[operands[place]]
        if text.column is None:
            message = (
                f"{_described(text)} can only be compared with a column, by == or !=, or pick a "
                "group. Put a name with spaces in backticks, as in `Time (s)`."
            )
            return Fault(message, operand=place)
        name, example = shown(quote_name(text.column)), shown(next(iter(text.labels), ""))
        return Fault(
            f"'{name}' holds text, such as \"{example}\". Compare it with quoted text, as in "
            f'{name} == "{example}", or write a[{name}] for a variable a with no shape of its own. '
            "If it should hold numbers, give them with no quotes.",
            operand=place,
        )


def _described(text: Text) -> str:
    if text.column is not None:
        return f"'{shown(text.column)}'"
    return f'The text "{shown(next(iter(text.labels)))}"'
