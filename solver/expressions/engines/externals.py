"""Functions that CasADi lacks, with exact first and second derivatives.

CasADi differentiates a stand-in for each call f(u), which is exact to second order about u₀:

    f₀ + f′(u₀ + δ/2) δ,    with δ = u − u₀.

Here u₀ and f₀ are symbols of their own, and f′ is the formula in the function's entry, in which
such calls get stand-ins of one order less. Putting u back for u₀ then cancels every δ and leaves
the chain rule, and each f₀ becomes a call of the entry's `value`. CasADi could differentiate such
calls itself, but would repeat them for every variable.

A function with a `twin` g has the stand-in f₀ + (g − g₀), where g₀ is g without its derivative.
That is much quicker to compile.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from solver.expressions.engines.derivatives import lowered_derivative
from solver.expressions.engines.symbolic import External, translate
from solver.expressions.graph.operations import Op

_HIGHEST_DERIVATIVE = 2
_STEPS = 2.0**1000  # rounding to so many steps keeps a value, and takes away its derivative

_Built = TypeVar("_Built")


class Externals:
    """The calls of such functions in one symbolic expression. It is true if there are any."""

    def __init__(self) -> None:
        self._centres: list[ca.SX] = []  # each u₀
        self._operands: list[ca.SX] = []  # each u
        self._values: list[ca.SX] = []  # each f₀
        self._calls: list[ca.SX] = []  # each f(u)

    def __bool__(self) -> bool:
        return bool(self._values)

    def build(self, translation: Callable[[External], _Built]) -> _Built:
        """What the translation gives with stand-ins.

        It is run once more for the true calls, since CasADi cannot substitute one inside another.
        """
        built = translation(self._stand_in)
        if self:
            translation(self._call)
        return built

    def restore(self, outputs: list[ca.SX]) -> list[ca.SX]:
        """What was built, or its derivatives, with true calls in place of the stand-ins."""
        if not self:
            return outputs
        if self._centres:
            _, outputs = ca.substitute_inplace(self._centres, self._operands, outputs, False)
        return list(ca.substitute(outputs, [ca.vcat(self._values)], [ca.vcat(self._calls)]))

    def _stand_in(
        self, op: Op, operands: Sequence[ca.SX], order: int = _HIGHEST_DERIVATIVE
    ) -> ca.SX:
        total = ca.SX.sym("f", max(operand.numel() for operand in operands))
        self._values.append(total)
        if not order:
            return total
        if op.entry.twin:
            twin = _formula(op, op.entry.twin, operands, self._stand_in)
            return total + (twin - ca.floor(twin * _STEPS) * (1 / _STEPS))
        midpoint, moves = list(operands), []
        for place, formula in enumerate(op.entry.derivatives):
            if formula is not None:
                centre = ca.SX.sym("u", operands[place].numel())
                self._centres.append(centre)
                self._operands.append(operands[place])
                move = operands[place] - centre
                midpoint[place] = centre + 0.5 * move
                moves.append((formula, move))
        inner = partial(self._stand_in, order=order - 1)
        for formula, move in moves:
            total = total + _formula(op, formula, midpoint, inner) * move
        return total

    def _call(self, op: Op, operands: Sequence[ca.SX], order: int = _HIGHEST_DERIVATIVE) -> ca.SX:
        """Meets the calls in the same order as `_stand_in` does."""
        length = max(operand.numel() for operand in operands)
        padded = 1 << (length - 1).bit_length()
        padding = ca.SX.ones(padded - length)
        columns = [ca.vertcat(ca.repmat(u, length // u.numel()), padding) for u in operands]
        value = _callback(op, padded)(*columns)[:length]
        self._calls.append(value)
        if order and not op.entry.twin:
            for formula in filter(None, op.entry.derivatives):
                _formula(op, formula, operands, partial(self._call, order=order - 1))
        return value


def _formula(op: Op, formula: str, operands: Sequence[ca.SX], external: External) -> ca.SX:
    graph, leaves, order = lowered_derivative(op, formula)
    columns = dict(zip(leaves, operands, strict=True))
    for number in order:
        if number not in columns:
            node = graph.nodes[number]
            columns[number] = translate(node, [columns[o] for o in node.operands], external)
    return columns[order[-1]]


class _Callback(ca.Callback):  # type: ignore[misc]
    """An entry's `value` on columns of one length, as a CasADi function with the name of its op."""

    def __init__(self, op: Op, length: int) -> None:
        super().__init__()
        self._entry = op.entry
        self._column = ca.Sparsity.dense(length)
        self.construct(op.name, {})

    def get_n_in(self) -> int:
        return len(self._entry.derivatives)

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return self._column

    def get_sparsity_out(self, _: int) -> ca.Sparsity:
        return self._column

    def has_eval_buffer(self) -> bool:
        return True

    @np.errstate(all="ignore")
    def eval_buffer(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        np.frombuffer(outputs[0])[:] = self._entry.compute(*map(np.frombuffer, inputs))
        return 0


# CasADi does not keep a callback alive, so they are kept for good. Padding the columns to a power
# of two keeps them few.
_callbacks: dict[tuple[Op, int], _Callback] = {}


def _callback(op: Op, length: int) -> _Callback:
    if (op, length) not in _callbacks:
        _callbacks.setdefault((op, length), _Callback(op, length))  # another thread's may be in use
    return _callbacks[op, length]


def interruptible(run: Callable[[], None]) -> Callable[[], None]:
    """Undo what CasADi makes of a Ctrl-C that arrives during a callback."""

    def guarded() -> None:
        try:
            run()
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            raise

    return guarded
