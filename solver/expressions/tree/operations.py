"""What each operation of the tree computes, in NumPy."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solver.expressions.tree.nodes import Node, selector, unpack
from solver.objective import Array


def _as_numbers(test: np.ufunc) -> Callable[..., Any]:
    return lambda *operands: test(*operands).astype(np.float64)


CONDITIONS: dict[str, Callable[..., Any]] = {
    "lt": _as_numbers(np.less),
    "le": _as_numbers(np.less_equal),
    "eq": _as_numbers(np.equal),
    "ne": _as_numbers(np.not_equal),
    "and": _as_numbers(np.logical_and),
    "or": _as_numbers(np.logical_or),
    "not": _as_numbers(np.logical_not),
}
ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **CONDITIONS,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "square": np.square,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "erf": np.vectorize(math.erf, otypes=[np.float64]),
    "hypot": np.hypot,
    "minimum": np.fmin,
    "maximum": np.fmax,
    "where": np.where,
}
# Their derivative is zero wherever there is one.
STEPWISE = frozenset({*CONDITIONS, "sign", "floor", "peak"})


def is_elementwise(operation: str) -> bool:
    return operation == "linear" or operation in ELEMENTWISE


def compute(node: Node, operands: Sequence[Array]) -> Array:
    """The value of a node that has operands, from their values."""
    operation, _, detail, shape = node
    first = operands[0]
    value: Any
    match operation:
        case "gather":
            value = first[selector(detail)]
        case "sum":
            value = np.add.reduce(first, keepdims=True)
        case "segment":
            value = np.bincount(unpack(detail), first, math.prod(shape))
        case "matmul":
            value = (first.reshape(-1, detail) @ operands[1].reshape(detail, -1)).ravel()
        case "stack":
            value = np.concatenate(operands)
        case "peak":
            value = np.floor(first.max(keepdims=True))
        case "linear":
            value = sum(weight * operand for weight, operand in zip(detail, operands, strict=True))
        case _:
            value = ELEMENTWISE[operation](*operands)
    return np.asarray(value, dtype=np.float64)
