"""A CasADi function's instructions, each with the NumPy function that does it for many rows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from solver.expressions.engines.symbolic import CODES
from solver.expressions.graph.operations import Op, Ufunc

_IN_NUMPY: dict[int, Ufunc] = {
    **{code: ufunc for op, code in CODES.items() if (ufunc := op.entry.faster or op.entry.value)},
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_NEG: np.negative,
    ca.OP_INV: np.reciprocal,
    ca.OP_TWICE: lambda operand: operand + operand,
    ca.OP_CONSTPOW: np.power,
    ca.OP_IF_ELSE_ZERO: lambda condition, operand: np.where(condition != 0, operand, 0.0),
}


class Instruction(NamedTuple):
    code: int
    ufunc: Ufunc | None  # None for a constant, an input or an output
    target: int  # the register or the output that it fills
    source: Any  # the registers or the input that it reads, or the constant


def instructions(function: ca.Function) -> Iterator[Instruction]:
    expressions = None
    for at in range(function.n_instructions()):
        code, target = function.instruction_id(at), function.instruction_output(at)[-1]
        if code == ca.OP_CONST:
            yield Instruction(code, None, target, np.float64(function.instruction_constant(at)))
        elif code in (ca.OP_INPUT, ca.OP_OUTPUT):
            yield Instruction(code, None, target, function.instruction_input(at)[-1])
        elif code == ca.OP_CALL:
            expressions = function.instructions_sx() if expressions is None else expressions
            op = Op[expressions[at].which_function().name()]
            yield Instruction(code, op.entry.value, target, function.instruction_input(at))
        else:
            yield Instruction(code, _IN_NUMPY[code], target, function.instruction_input(at))
