"""Loops such as `sum(x[i]^2 for i in range(n))`.

The body is first run once for all turns together, with each loop name standing for a column of
its values (see `shapes.lanes`). A body that cannot be run so, such as one that slices by the loop
name, is unrolled: run once a turn.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solver.expressions.base.errors import Fault
from solver.expressions.base.limits import UNROLLED_STEP_COST
from solver.expressions.graph import algebra, vectors
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import value
from solver.expressions.graph.indexing import index_by_integer
from solver.expressions.graph.nodes import Indices, pack
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import NeedsUnrolling, gather, is_lanes, lanes, stretch
from solver.expressions.lowering.scope import Scope
from solver.expressions.syntax.steps import Call, Clause, Comprehension, Step
from solver.objective import Array


class _Turns(NamedTuple):
    """The turns that a clause makes: the earlier turn each comes from, and its name's values."""

    origin: Indices
    values: int | None


class Loops:
    def __init__(
        self,
        graph: Graph,
        scope: Scope,
        run: Callable[[list[Step]], list[int]],
        call: Callable[[Graph, Op, list[int]], int],
    ) -> None:
        self._graph = graph
        self._scope = scope
        self._run = run
        self._call = call
        self._lanes: int | None = None  # how many turns are being run at once

    def evaluate(self, loop: Comprehension) -> int:
        graph = self._graph
        function = None if loop.function is None else self._scope.function(loop.function)
        if self._lanes is not None:  # the outermost loop decides whether to unroll
            if function is not Op.SUM:
                raise NeedsUnrolling
            return vectors.segment(graph, *self._all_at_once(loop), lanes(self._lanes))
        try:
            number, origin = self._all_at_once(loop)
            vector = gather(graph, number, range(len(origin)), (len(origin),))
        except NeedsUnrolling:
            values = self._one_by_one(loop)
            if function is Op.SUM:
                return algebra.add(graph, *values)
            if any(map(graph.shape, values)):
                message = "Each turn of this loop must give one number. Only sum adds vectors."
                raise Fault(message) from None
            vector = vectors.stack(graph, values)
        return vector if function is None else self._call(graph, function, [vector])

    def _one_by_one(self, loop: Comprehension) -> list[int]:
        outer, values = self._scope.loop_names, []
        for names in self._bindings(loop.clauses, outer, len(loop.body)):
            self._scope.loop_names = names
            values += self._run(loop.body)
        self._scope.loop_names = outer
        return values

    def _bindings(
        self, clauses: list[Clause], names: dict[str, int], body_steps: int
    ) -> Iterator[dict[str, int]]:
        """What the loop names stand for, turn by turn."""
        if not clauses:
            yield names
            return
        (name, steps), *rest = clauses
        self._scope.loop_names = names
        (source,) = self._run(steps)
        if name is None:
            if self._holds(source)[0]:
                yield from self._bindings(rest, names, body_steps)
            return
        count = self._count(source)
        steps_a_turn = body_steps + sum(len(clause.steps) for clause in rest)
        self._graph.budget.spend(count * steps_a_turn * UNROLLED_STEP_COST)
        for turn in range(count):
            bound = names | {name: index_by_integer(self._graph, source, turn)}
            yield from self._bindings(rest, bound, body_steps)

    def _all_at_once(self, loop: Comprehension) -> tuple[int, Indices]:
        """The body's value in every turn, and the enclosing loop's turn that each belongs to."""
        outer = self._scope.loop_names, self._lanes
        origin = np.arange(1 if self._lanes is None else self._lanes)
        try:
            for clause in loop.clauses:
                turns = self._turns(clause, len(origin))
                self._enter(clause.name, turns)
                origin = origin[turns.origin]
            (number,) = self._run(loop.body)
            return stretch(self._graph, self._one_a_turn(number), lanes(len(origin))), origin
        finally:
            self._scope.loop_names, self._lanes = outer

    def _turns(self, clause: Clause, earlier: int) -> _Turns:
        graph = self._graph
        graph.budget.spend(earlier + UNROLLED_STEP_COST)
        if clause.name is None:
            (condition,) = self._run(clause.steps)
            holds = self._holds(self._one_a_turn(condition))
            return _Turns(np.flatnonzero(np.broadcast_to(holds, earlier)), None)
        if isinstance(last := clause.steps[-1], Call) and last.function == "range":
            arguments = [self._one_a_turn(argument) for argument in self._run(clause.steps[:-1])]
            values, origin = vectors.ranges(graph, arguments, earlier)
            return _Turns(origin, graph.data(values.astype(np.float64), lanes(len(origin))))
        (source,) = self._run(clause.steps)
        if len(graph.shape(source)) > 1:
            raise NeedsUnrolling
        count = self._count(source)
        graph.budget.spend(4 * earlier * count)
        origin, positions = np.divmod(np.arange(earlier * count), max(count, 1))
        return _Turns(origin, gather(graph, source, pack(positions), lanes(len(origin))))

    def _enter(self, name: str | None, turns: _Turns) -> None:
        """Bring the names of the enclosing loops to the new turns, and add the new name."""
        graph, positions, count = self._graph, pack(turns.origin), len(turns.origin)
        names = dict(self._scope.loop_names)
        for outer, number in names.items():
            if is_lanes(graph.shape(number)):
                names[outer] = gather(graph, number, positions, lanes(count))
        if name is not None and turns.values is not None:
            names[name] = turns.values
        self._scope.loop_names, self._lanes = names, count

    def _one_a_turn(self, number: int) -> int:
        if (shape := self._graph.shape(number)) and not is_lanes(shape):
            raise NeedsUnrolling
        return number

    def _count(self, source: int) -> int:
        if not (shape := self._graph.shape(source)):
            raise Fault("A loop runs over a vector, and this is a number. Write range(n).")
        return shape[0]

    def _holds(self, condition: int) -> Array:
        if condition not in self._graph.constants:
            raise Fault("A loop's 'if' cannot depend on the variables. Use where(…) in its body.")
        if (shape := self._graph.shape(condition)) and not is_lanes(shape):
            raise Fault("A loop's 'if' must be one condition a turn, not a vector of them.")
        return value(self._graph, condition)
