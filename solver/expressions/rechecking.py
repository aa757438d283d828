"""Check one text against many sets of data, without reading it again for each.

A check depends on the data's shapes, and on their values only through `Graph.readings`. Data that
give the same readings therefore pass the same check, and get the same tree with other parameters.
"""

import copy
import sys
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from solver.expressions.base.limits import DEFAULT_LIMITS, Budget, Limits
from solver.expressions.base.memory import without_collecting
from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.base.text import is_text
from solver.expressions.checking import NODE_BYTES, Checked, check, check_with_graph
from solver.expressions.graph.builder import Graph, Reading
from solver.expressions.graph.evaluation import folded
from solver.expressions.graph.operations import Op
from solver.expressions.lowering.scope import Data, Scope
from solver.objective import Array

_MOST_PRECEDENTS = 8
_MOST_BYTES = 100_000_000


class Rechecker:
    """Stands in for `check`. The arrays that it is given must not be changed afterwards."""

    def __init__(self) -> None:
        self._precedents: list[tuple[object, _Precedent]] = []  # the latest first

    def __call__(
        self,
        text: str,
        size: int,
        variables: Sequence[str] | None,
        data: Data,
        limits: Limits = DEFAULT_LIMITS,
        *,
        vector: bool = False,
    ) -> Checked:
        if not data:
            return check(text, size, variables, data, limits, vector=vector)
        shapes = {(name, _layout(values)) for name, values in data.items()}
        key = (text, size, None if variables is None else tuple(variables), shapes, limits, vector)
        for known, precedent in self._precedents:
            if known == key and (checked := precedent.apply_to(data)):
                return checked
        checked, graph, scope = without_collecting(
            text, lambda: check_with_graph(text, size, variables, data, limits, vector)
        )
        kept = [(key, _Precedent(checked, graph, scope, data)), *self._precedents]
        del kept[_MOST_PRECEDENTS:]
        while sum(precedent.bytes_held for _, precedent in kept) > _MOST_BYTES:
            kept.pop()
        self._precedents = kept
        return checked


class _Precedent:
    def __init__(self, checked: Checked, graph: Graph, scope: Scope, data: Data) -> None:
        self._checked, self._graph = checked, graph
        # These shape the tree in ways that no reading records, so they must come again as they are.
        self._fixed = {name: values for name, values in data.items() if not _is_dense(values)}
        self._leaves = {name: scope.look_up(name) for name in data if name not in self._fixed}
        nodes = checked.tree.nodes
        self._slots = {n: node.arg for n, node in nodes.items() if node.op is Op.PARAMETER}
        self._followers: tuple[set[int], list[int]] = (set(), [])  # of the leaves last asked about
        arrays = sum(values.nbytes for values in graph.values.values())
        self.bytes_held = arrays + NODE_BYTES * len(graph.nodes)

    def apply_to(self, data: Data) -> Checked | None:
        """None if these data might be checked in another way."""
        if not all(_same_whole(old, data[name]) for name, old in self._fixed.items()):
            return None
        before = self._graph
        given = {n: np.asarray(data[name], np.float64).ravel() for name, n in self._leaves.items()}
        changed = {n: new for n, new in given.items() if not _same(new, before.values[n])}
        followers = self._followers_of(set(changed))
        stale = {*changed, *followers}
        graph = copy.copy(before)
        graph.budget = Budget(sys.maxsize)  # the same work has been found to fit
        graph.values = {n: old for n, old in before.values.items() if n not in stale} | changed
        with np.errstate(all="ignore"):
            for number in filter(before.columns.__contains__, followers):
                column = graph.values[number] = before.values[number].copy()
                for place, part in enumerate(before.columns[number]):
                    if part in stale:
                        column[place] = folded(graph, part).item()
            readings = (reading for reading in before.readings if reading[0] in stale)
            if not all(_agree(reading, before, graph) for reading in readings):
                return None
            parameters = list(self._checked.parameters)
            for number in sorted(stale.intersection(self._slots)):
                parameters[self._slots[number]] = folded(graph, number)
        return replace(self._checked, parameters=parameters)

    def _followers_of(self, leaves: set[int]) -> list[int]:
        """The constants that are worked out from these leaves, operands first."""
        if leaves != self._followers[0]:
            graph, reached = self._graph, set(leaves)
            for number in sorted(graph.constants):
                if not reached.isdisjoint(graph.columns.get(number, graph.nodes[number].operands)):
                    reached.add(number)
            self._followers = leaves, sorted(reached - leaves)
        return self._followers[1]


def _agree(reading: Reading, before: Graph, after: Graph) -> bool:
    number, test = reading
    old, new = before.values[number], folded(after, number)
    return _same(old, new) if test is None else bool(test(old).any() == test(new).any())


def _is_dense(values: object) -> bool:
    return not (is_text(values) or isinstance(values, SparseMatrix))


def _layout(values: Array | SparseMatrix) -> tuple[tuple[int, ...], bool]:
    shape = values.shape if isinstance(values, SparseMatrix) else np.shape(values)
    return shape, _is_dense(values)


def _same_whole(one: Array | SparseMatrix, other: Array | SparseMatrix) -> bool:
    """Two columns of text, or two sparse matrices of one shape."""
    if one is other:
        return True
    if isinstance(one, SparseMatrix) or isinstance(other, SparseMatrix):
        parts = attrgetter("rows", "columns", "values")
        return all(map(np.array_equal, parts(one), parts(other)))
    return np.array_equal(one, other, equal_nan=True)


def _same(one: Array, other: Array) -> bool:
    return one.tobytes() == other.tobytes()
