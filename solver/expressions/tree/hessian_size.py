"""An upper bound on the Hessian's nonzeros, read from the tree before anything is built."""

import math

import numpy as np

from solver.expressions.base.errors import LimitError
from solver.expressions.base.limits import Limits
from solver.expressions.tree.nodes import Tree, unpack
from solver.expressions.tree.operations import STEPWISE, is_elementwise

_BYTES_AN_ENTRY = 32  # four copies exist while a Hessian is put together and factorized
_BYTES_A_SYMBOLIC_ENTRY = 200  # a scalar graph holds a formula for each
_LARGEST_ALWAYS_DENSE = 200
_DENSE_SHARE = 0.1
_MOST_SOURCES = 64  # more are merged into one, which keeps the work linear
_NO_CURVATURE = frozenset({"linear", "where", "abs", "minimum", "maximum", "mul", "div"})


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
    for number in reversed(tree.nodes):
        operation, operands, _, shape = tree.nodes[number]
        if number not in outermost or operation in STEPWISE:
            continue
        count = math.prod(shape)
        if operation in ("mul", "div"):
            first, second = (reach.width(operand) for operand in operands)
            each = second * (2 * first + (second if operation == "div" else 0))
            entries += min(count * each, reach.spread(number) ** 2)
        if operation in _NO_CURVATURE or not is_elementwise(operation):
            outermost.update(operands)
        else:
            entries += min(count * reach.width(number) ** 2, reach.spread(number) ** 2)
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
        for number in tree.nodes:
            self._sources[number] = self._trace(number)

    def width(self, number: int) -> int:
        return min(sum(map(self._widths.__getitem__, self._sources[number])), self._tree.size)

    def spread(self, number: int) -> int:
        return min(sum(map(self._spreads.__getitem__, self._sources[number])), self._tree.size)

    def _trace(self, number: int) -> frozenset[int]:
        operation, operands, _, _ = self._tree.nodes[number]
        if operation in STEPWISE or operation in ("number", "parameter"):
            return frozenset()
        if is_elementwise(operation):
            if len(operands) == 1:
                return self._sources[operands[0]]
            self._sources[number] = frozenset().union(*map(self._sources.__getitem__, operands))
            if len(self._sources[number]) <= _MOST_SOURCES:
                return self._sources[number]
        self._widths[number], self._spreads[number] = self._measure(number)
        return frozenset([number])

    def _measure(self, number: int) -> tuple[int, int]:
        operation, operands, detail, shape = self._tree.nodes[number]
        if not operands:
            return 1, math.prod(shape)
        if is_elementwise(operation):
            return self.width(number), self.spread(number)
        width, spread = max(map(self.width, operands)), sum(map(self.spread, operands))
        if operation == "gather":
            spread = min(spread, width * math.prod(shape))
        elif operation == "segment":
            width = min(spread, width * int(np.bincount(unpack(detail)).max()))
        elif operation != "stack":
            width = spread
        return width, spread
