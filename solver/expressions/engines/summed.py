"""A kernel's total over its rows, for one whose columns are all data, as a fit's are.

The variables mostly reach it through one inner value u, such as a residual. For Σ φ(u),

    gradient = Σ φ′ ∇u,    Hessian = Σ φ″ ∇u ∇uᵀ + Σ φ′ ∇²u.

So u is compiled once for both of them and for Gauss-Newton's Σ ∇u ∇uᵀ, and what is left of each
total is a dot product.
"""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from solver.expressions.engines.kernels import Kernel, Runner
from solver.expressions.engines.totals import ONE, FactoredTotals, Factorization, Term
from solver.expressions.graph.nodes import Indices, Node, reachable
from solver.expressions.graph.operations import Op
from solver.objective import Array


class SummedKernel:
    """As a `Kernel` of one row, which is the total. `inner` is the node u."""

    def __init__(
        self,
        nodes: dict[int, Node],
        inputs: Sequence[int],
        varying: Sequence[int],
        rows: int,
        columns: Collection[int],
    ) -> None:
        self._arguments = nodes, inputs, varying, rows
        self._rows, root = rows, max(nodes)
        self.inner = _inner_value(nodes, varying)
        self._inner = Kernel(_part(nodes, self.inner, {*inputs}), inputs, varying, rows)
        self.slope_inputs = self._inner.slope_inputs
        programs = [self._inner.program()]
        if self.inner != root:
            outer_inputs = [*inputs, self.inner]
            outer = Kernel(_part(nodes, root, {*outer_inputs}), outer_inputs, [self.inner], rows)
            programs.append(outer.program())
        places = {inputs.index(number) for number in columns}
        self._factored = Factorization(programs, len(inputs), places)
        u, *derivatives = self._factored.outputs[0]
        self._slopes = dict(zip(self.slope_inputs, derivatives, strict=False))
        self._second = dict(zip(self._inner.pairs, derivatives[len(self._slopes) :], strict=True))
        # φ, and those of its two derivatives that are not always zero.
        self._outer = self._factored.outputs[1] if self.inner != root else [u, ONE]
        if len(self._outer) == 1:
            self.slope_inputs, self._slopes, self._second = [], {}, {}
        self._slope_pairs = list(combinations_with_replacement(self.slope_inputs, 2))
        self.pairs = self._slope_pairs if len(self._outer) == 3 else list(self._second)

    @cached_property
    def first(self) -> Runner:
        value, *weight = self._outer[:2]
        gradient = [[(*weight, slope)] for slope in self._slopes.values()]
        return self._runner([[(value,)], *gradient], self._first_by_rows)

    @cached_property
    def second(self) -> Runner:
        sums: dict[tuple[int, int], list[tuple[Term, ...]]] = {pair: [] for pair in self.pairs}
        for pair, curvature in self._second.items():
            sums[pair].append((self._outer[1], curvature))
        for weight in self._outer[2:]:
            for a, b in self.pairs:
                sums[a, b].append((weight, self._slopes[a], self._slopes[b]))
        return self._runner(list(sums.values()), self._second_by_rows)

    def gram(self, inputs: Sequence[Array]) -> Array:
        """The total of the product of each two slopes of u."""
        gram = np.empty((len(self._slopes),) * 2)
        gram[self._triangle] = gram.T[self._triangle] = self._slope_products(inputs)[:, 0]
        return gram

    @cached_property
    def _triangle(self) -> tuple[Indices, ...]:
        return tuple(np.array([*combinations_with_replacement(range(len(self._slopes)), 2)]).T)

    @cached_property
    def _slope_products(self) -> Runner:
        sums = [[(self._slopes[a], self._slopes[b])] for a, b in self._slope_pairs]
        return self._runner(sums, self._gram_by_rows)

    def _runner(
        self, sums: Sequence[Sequence[Sequence[Term]]], by_rows: Callable[[Sequence[Array]], Array]
    ) -> Runner:
        return _OneRow(self._factored.totals(sums), by_rows)

    @cached_property
    def _whole(self) -> Kernel:
        return Kernel(*self._arguments)

    def _first_by_rows(self, inputs: Sequence[Array]) -> Array:
        value, *slopes = self._whole.first.totals(inputs, np.ones(self._rows))
        found = dict(zip(self._whole.slope_inputs, slopes, strict=True))
        return np.array([value, *(found.get(number, 0.0) for number in self.slope_inputs)])

    def _second_by_rows(self, inputs: Sequence[Array]) -> Array:
        totals = self._whole.second.totals(inputs, np.ones(self._rows))
        found = dict(zip(self._whole.pairs, totals, strict=True))
        return np.array([found.get(pair, 0.0) for pair in self.pairs])

    def _gram_by_rows(self, inputs: Sequence[Array]) -> Array:
        slopes = self._inner.first(inputs)[1:]
        return (slopes @ slopes.T)[self._triangle]


def _inner_value(nodes: dict[int, Node], varying: Sequence[int]) -> int:
    """Of the nodes on every path from the variables: the one that is squared, or the first."""
    varies = set(varying)
    for number, node in nodes.items():
        if not varies.isdisjoint(node.operands):
            varies.add(number)
    needed = {inner := max(nodes)}
    for number in reversed(nodes):
        if needed == {number}:
            inner, is_residual = number, nodes[inner].op is Op.SQUARE and inner != number
            if is_residual:
                break
        if number in needed:
            needed.remove(number)
            needed.update(varies.intersection(nodes[number].operands))
    return inner


def _part(nodes: dict[int, Node], root: int, inputs: set[int]) -> dict[int, Node]:
    below = reachable(nodes.__getitem__, [root], inputs)
    return {number: nodes[number] for number in below if number not in inputs}


class _OneRow:
    """The factored totals, or where those may be spoilt, the totals of the rows as they stand."""

    def __init__(
        self,
        factored: FactoredTotals,
        by_rows: Callable[[Sequence[Array]], Array],
    ) -> None:
        self._factored, self._by_rows = factored, by_rows

    def __call__(self, inputs: Sequence[Array]) -> Array:
        totals = self._factored(inputs)
        return (self._by_rows(inputs) if totals is None else totals)[:, None]

    def totals(self, inputs: Sequence[Array], weights: Array) -> Array:
        return self(inputs) @ weights
