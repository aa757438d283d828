"""What in a formula sets each variable's scale.

A variable matters only where the term that it scales is of the right size: that of the other terms
in a sum, or order one inside a function. In exp(-((x - m)/s)²), m must meet x in some row, and then
s must make the exponent change by about one between rows. Each such place is an anchor. This is
dimensional analysis, done on the numbers.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

from solver.expressions.analyses.dependence import dependencies
from solver.expressions.graph.nodes import Tree, reachable
from solver.expressions.graph.operations import ELEMENTWISE, Op
from solver.search import tuning

_SCALING = frozenset({Op.MUL, Op.DIV, Op.SQUARE, Op.SQRT, Op.ABS})
_COMPARING = frozenset({Op.LINEAR, Op.LT, Op.LE, Op.MINIMUM, Op.MAXIMUM, Op.HYPOT, Op.ATAN2})
_LONGEST_PATH = 40

Step = tuple[int, int]  # a node, and the place of the operand by which the path enters it


class Role(Enum):
    TERM = auto()  # it stands beside others, as in a sum
    ARGUMENT = auto()  # of a function, or an exponent
    ANGLE = auto()
    RESPONSE = auto()  # it is the model itself


@dataclass(frozen=True, slots=True)
class Anchor:
    """Along `path`, with the other terms of each sum left out, a value is c·variableᵏ."""

    role: Role
    path: tuple[Step, ...]
    neighbours: tuple[tuple[float, int], ...]  # for a term: the weight and node of each other one
    needs: frozenset[int]  # the variables on which c and the neighbours depend
    varies: bool  # from row to row


class Anchors:
    """The variables in `linear` are solved for, and so set no scale."""

    def __init__(self, tree: Tree, linear: frozenset[int]) -> None:
        self._tree, self._nodes, self._linear = tree, tree.nodes, linear
        self._below = dependencies(tree)
        self._users: defaultdict[int, list[Step]] = defaultdict(list)
        for number, node in tree.nodes.items():
            for place, operand in enumerate(node.operands):
                self._users[operand].append((number, place))
        self._starts = {n.arg: number for number, n in tree.nodes.items() if n.op is Op.VARIABLE}

    def of(self, variable: int) -> list[Anchor]:
        if variable not in self._starts:
            return []
        found = self._above(variable, self._starts[variable], (), frozenset())
        return list(filter(None, islice(found, tuning.MOST_PATHS**2)))[: tuning.MOST_PATHS]

    def _above(
        self, variable: int, number: int, path: tuple[Step, ...], needs: frozenset[int]
    ) -> Iterator[Anchor | None]:
        """None stands for a path that leads nowhere, so that their number can be limited."""
        if len(path) > _LONGEST_PATH or not needs.isdisjoint(self._linear):
            yield None
            return
        varies = self._varies(path)
        if number == self._tree.root:
            yield Anchor(Role.RESPONSE, path, (), needs, varies)
        for user, place in self._users[number]:
            op, operands, _, _ = self._nodes[user]
            onward = (*path, (user, place))
            if op in _SCALING or (op is Op.POW and place == 0):
                others = (self._needs(o) for at, o in enumerate(operands) if at != place)
                yield from self._above(variable, user, onward, needs.union(*others))
            elif op is Op.WHERE and place:
                yield from self._above(variable, user, onward, needs)
            elif op in _COMPARING:
                yield from self._beside(variable, user, onward, needs)
            elif op is Op.SUM or (op in ELEMENTWISE and not op.entry.stepwise):
                role = Role.ANGLE if op.entry.periodic and varies else Role.ARGUMENT
                yield Anchor(role, path, (), needs, varies)
            else:
                yield None

    def _beside(
        self, variable: int, number: int, path: tuple[Step, ...], needs: frozenset[int]
    ) -> Iterator[Anchor | None]:
        """The anchor among the other operands. If they are not yet known, those farther up."""
        op, operands, weights, _ = self._nodes[number]
        weights = weights if op is Op.LINEAR else (-1.0, -1.0)
        excluded, varies = self._linear | {variable}, self._varies(path)
        neighbours = tuple(
            (weight, operand)
            for place, (weight, operand) in enumerate(zip(weights, operands, strict=True))
            if place != path[-1][1]
            and self._below[operand].isdisjoint(excluded)
            and self._nodes[operand][::2] != (Op.NUMBER, 0)
        )
        theirs = frozenset[int]().union(*(self._needs(node) for _, node in neighbours))
        farther = self._above(variable, number, path, needs) if op is Op.LINEAR else iter(())
        if varies and not any(self._nodes[node].shape for _, node in neighbours):
            # In sin(w*x + p), p says nothing of w: it only shifts the argument.
            first = next(farther, None)
            yield first
            if first is not None and first.role in (Role.ARGUMENT, Role.ANGLE):
                return
        if neighbours:
            yield Anchor(Role.TERM, path, neighbours, needs | theirs, varies)
        if theirs or not neighbours:
            yield from farther

    def _needs(self, number: int) -> frozenset[int]:
        """A factor that is only ever a sign needs nothing."""
        op, operands, _, _ = self._nodes[number]
        if op.entry.stepwise:
            return frozenset()
        if op is Op.LINEAR and not any(self._nodes[o].op is Op.VARIABLE for o in operands):
            return frozenset[int]().union(*map(self._needs, operands))
        return self._below[number]

    def _varies(self, path: tuple[Step, ...]) -> bool:
        scaled = (self._nodes[n] for n, _ in path if self._nodes[n].op in _SCALING | {Op.POW})
        return any(node.shape for node in scaled if self._brings_rows(node.operands, path))

    def _brings_rows(self, operands: tuple[int, ...], path: tuple[Step, ...]) -> bool:
        on_path = {number for number, _ in path}
        return any(self._nodes[o].shape and o not in on_path for o in operands)


def first_column(tree: Tree, number: int) -> int | None:
    """The slot of the first vector of data below a node."""
    nodes = (tree.nodes[n] for n in reachable(tree.nodes.__getitem__, [number]))
    return next((n.arg for n in nodes if n.op is Op.PARAMETER and len(n.shape) == 1), None)
