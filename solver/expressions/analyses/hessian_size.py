"""An upper bound on the Hessian's nonzeros, read from the tree before anything is built."""

import numpy as np

from solver.expressions.base.errors import LimitError
from solver.expressions.base.limits import Limits
from solver.expressions.graph.nodes import Node, Tree, unpack
from solver.expressions.graph.operations import ELEMENTWISE, Op

_BYTES_AN_ENTRY = 32  # four copies exist while a Hessian is put together and factorized
_BYTES_A_SYMBOLIC_ENTRY = 200  # a scalar graph holds a formula for each
_LARGEST_ALWAYS_DENSE = 200
_DENSE_SHARE = 0.1
_MOST_SOURCES = 64  # more are merged into one, which keeps the work linear
_PRODUCTS = frozenset({Op.MUL, Op.DIV})
_CONSTANTS = frozenset({Op.NUMBER, Op.PARAMETER})


def is_dense(size: int, entries: int) -> bool:
    """Whether a Hessian with so many nonzeros is best stored and factorized whole."""
    return size <= _LARGEST_ALWAYS_DENSE or entries >= _DENSE_SHARE * size**2


def check_hessian_size(tree: Tree, limits: Limits) -> None:
    if _BYTES_A_SYMBOLIC_ENTRY * tree.size**2 <= limits.hessian_bytes:
        return
    each = _BYTES_A_SYMBOLIC_ENTRY if tree.is_mostly_scalar() else _BYTES_AN_ENTRY
    if (needed := each * hessian_entries(tree)) > limits.hessian_bytes:
        raise LimitError(
            f"This expression couples so many of its {tree.size:,} variables that its Hessian "
            f"takes up to {needed:,} bytes, and the Hessian memory limit is "
            f"{limits.hessian_bytes:,}. Use fewer variables, or terms that each hold only a few.",
            limit="hessian_bytes",
        )


def hessian_entries(tree: Tree) -> int:
    if tree.hessian_entries is None:
        tree.hessian_entries = _count_entries(tree)
    return tree.hessian_entries


def _count_entries(tree: Tree) -> int:
    """Each element of a nonlinear term can couple all the variables that it depends on."""
    reach = _Reach(tree)
    entries, outermost = 0, {tree.root}
    for number, node in reversed(tree.nodes.items()):
        op = node.op
        if number not in outermost or op.entry.stepwise:
            continue
        if op in _PRODUCTS:
            first, second = map(reach.width, node.operands)
            each = second * (2 * first + (second if op is Op.DIV else 0))
            entries += min(node.length * each, reach.spread(number) ** 2)
        if op in _PRODUCTS or op.entry.straight or op not in ELEMENTWISE:
            outermost.update(node.operands)
        else:
            entries += min(node.length * reach.width(number) ** 2, reach.spread(number) ** 2)
    return min(entries, tree.size**2)


class _Reach:
    """How many variables one element of a node depends on (width), and all its elements (spread).

    A node is traced back through elementwise operations to its sources, so that a source that is
    used twice counts once.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._sources: dict[int, frozenset[int]] = {}
        self._widths: dict[int, int] = {}
        self._spreads: dict[int, int] = {}
        for number, node in tree.nodes.items():
            self._sources[number] = self._trace(number, node)

    def width(self, number: int) -> int:
        return min(sum(map(self._widths.__getitem__, self._sources[number])), self._tree.size)

    def spread(self, number: int) -> int:
        return min(sum(map(self._spreads.__getitem__, self._sources[number])), self._tree.size)

    def _trace(self, number: int, node: Node) -> frozenset[int]:
        if node.op.entry.stepwise or node.op in _CONSTANTS:
            return frozenset()
        if node.op in ELEMENTWISE:
            if len(node.operands) == 1:
                return self._sources[node.operands[0]]
            sources = map(self._sources.__getitem__, node.operands)
            self._sources[number] = frozenset().union(*sources)
            if len(self._sources[number]) <= _MOST_SOURCES:
                return self._sources[number]
        self._widths[number], self._spreads[number] = self._measure(number, node)
        return frozenset([number])

    def _measure(self, number: int, node: Node) -> tuple[int, int]:
        if not node.operands:
            return 1, node.length
        if node.op in ELEMENTWISE:
            return self.width(number), self.spread(number)
        width, spread = max(map(self.width, node.operands)), sum(map(self.spread, node.operands))
        if node.op is Op.GATHER:
            spread = min(spread, width * node.length)
        elif node.op is Op.SEGMENT:
            width = min(spread, width * int(np.bincount(unpack(node.arg)).max()))
        elif node.op is not Op.STACK:
            width = spread
        return width, spread
