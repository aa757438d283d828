"""What in a formula sets each variable's scale.

A variable matters only where the term that it scales is of the right size: that of the other terms
in a sum, or order one inside a function. In exp(-((x - m)/s)²), m must meet x in some row, and then
s must make the exponent change by about one between rows. Each such place is an anchor. This is
dimensional analysis, done on the numbers.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import chain, islice

from solver.expressions.analyses.dependence import dependencies
from solver.expressions.graph.nodes import UNKNOWNS, Tree, reachable
from solver.expressions.graph.operations import ELEMENTWISE, Op
from solver.search import tuning

_SCALING = frozenset({Op.MUL, Op.DIV, Op.SQUARE, Op.SQRT, Op.ABS})
_COMPARING = frozenset(
    {Op.LINEAR, Op.LT, Op.LE, Op.MINIMUM, Op.MAXIMUM, Op.HYPOT, Op.ATAN2, Op.VOIGT}
)
_LONGEST_PATH = 40
_MOST_GROUPS = 100  # to choose among the anchors of more would take longer than the search

Step = tuple[int, int]  # a node, and the place of the operand by which the path enters it


class Role(Enum):
    TERM = auto()  # it stands beside others, as in a sum
    ARGUMENT = auto()  # of a function, or an exponent
    ANGLE = auto()
    RESPONSE = auto()  # it is the model itself


@dataclass(frozen=True, slots=True)
class Anchor:
    """Along `path`, with the other terms of each sum left out, a value is c·variableᵏ."""

    role: Role = Role.RESPONSE
    path: tuple[Step, ...] = ()
    needs: frozenset[int] = frozenset()  # the variables on which c and the neighbours depend
    varies: bool = False  # c does, from row to row
    neighbours: tuple[tuple[float, int], ...] = ()  # of a term: the weight and node of each


# None stands for a path that leads nowhere, so that the number of paths tried can be limited.
Found = Iterator[Anchor | None]


class Anchors:
    """The variables in `linear` are solved for, and so set no scale."""

    def __init__(self, tree: Tree, linear: frozenset[int]) -> None:
        self._root, self._nodes, self._linear = tree.root, tree.nodes, linear
        self._below = dependencies(tree)
        self._users: defaultdict[int, list[Step]] = defaultdict(list)
        self._signs: set[int] = set()  # nodes that only step between a few values, such as ±1
        for number, node in tree.nodes.items():
            for place, operand in enumerate(node.operands):
                self._users[operand].append((number, place))
            terms = (o for o in node.operands if tree.nodes[o].op is not Op.NUMBER)
            if node.op.entry.stepwise or (node.op is Op.LINEAR and self._signs.issuperset(terms)):
                self._signs.add(number)
        self._starts = {n.arg: number for number, n in tree.nodes.items() if n.op is Op.VARIABLE}
        for number, node in tree.nodes.items():
            # In k[group], each variable stands in many rows, and has the anchors of them all.
            is_picked = node.op is Op.GATHER and node.operands == (UNKNOWNS,)
            if is_picked and len(self._below[number]) < min(node.length, _MOST_GROUPS):
                self._starts = dict.fromkeys(self._below[number], number) | self._starts

    def of(self, variable: int) -> list[Anchor]:
        if variable not in self._starts:
            return []
        found = self._above(variable, self._starts[variable], Anchor(), _LONGEST_PATH)
        return list(filter(None, islice(found, tuning.MOST_PATHS**2)))[: tuning.MOST_PATHS]

    def _above(self, variable: int, number: int, so_far: Anchor, left: int) -> Found:
        if not left or not so_far.needs.isdisjoint(self._linear):
            yield None
            return
        if number == self._root:
            yield so_far
        for user, place in self._users[number]:
            op, operands, _, _ = self._nodes[user]
            others = operands[:place] + operands[place + 1 :]
            onward = replace(so_far, path=(*so_far.path, (user, place)))
            if (op is Op.WHERE and place) or (op is Op.MUL and others[0] in self._signs):
                yield from self._above(variable, user, so_far, left - 1)
            elif op in _SCALING or (op is Op.POW and not place):
                needs = so_far.needs.union(*(self._below[other] for other in others))
                varies = so_far.varies or any(self._nodes[other].shape for other in others)
                onward = replace(onward, needs=needs, varies=varies)
                yield from self._above(variable, user, onward, left - 1)
            elif op in _COMPARING:
                yield from self._beside(variable, onward, left - 1)
            elif op is Op.SUM or (op in ELEMENTWISE and not op.entry.stepwise):
                is_angle = op.entry.periodic and so_far.varies
                yield replace(so_far, role=Role.ANGLE if is_angle else Role.ARGUMENT)
            else:
                yield None

    def _beside(self, variable: int, term: Anchor, left: int) -> Found:
        """The anchor among the other operands. If they are not yet known, those farther up too."""
        number, own_place = term.path[-1]
        op, operands, weights, _ = self._nodes[number]
        weights = weights if op is Op.LINEAR else (-1.0,) * len(operands)
        neighbours = tuple(
            (weight, operand)
            for place, (weight, operand) in enumerate(zip(weights, operands, strict=True))
            if place != own_place
            and self._below[operand].isdisjoint(self._linear | {variable})
            and (self._nodes[operand].op, self._nodes[operand].arg) != (Op.NUMBER, 0)
        )
        theirs = frozenset[int]().union(*(self._below[node] for _, node in neighbours))
        farther = self._above(variable, number, term, left) if op is Op.LINEAR else iter([None])
        if term.varies and not any(self._nodes[node].shape for _, node in neighbours):
            # In sin(w*x + p), p says nothing of w: it only shifts the argument.
            nearest = next(filter(None, islice(farther, tuning.MOST_PATHS)), None)
            if nearest is not None and nearest.role in (Role.ARGUMENT, Role.ANGLE):
                yield nearest
                return
            farther = chain([nearest], farther)
        if neighbours:
            yield replace(term, role=Role.TERM, needs=term.needs | theirs, neighbours=neighbours)
        if theirs or not neighbours:
            yield from farther


def first_column(tree: Tree, number: int) -> int | None:
    """The slot of the first vector of data below a node."""
    nodes = (tree.nodes[n] for n in reachable(tree.nodes.__getitem__, [number]))
    return next((n.arg for n in nodes if n.op is Op.PARAMETER and len(n.shape) == 1), None)
