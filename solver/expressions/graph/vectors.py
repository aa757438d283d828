"""Functions of whole vectors and matrices."""

import math
from collections.abc import Sequence

import numpy as np

from solver.expressions.base.errors import Fault
from solver.expressions.graph import algebra
from solver.expressions.graph.algebra import lowers
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.indexing import integers, transpose
from solver.expressions.graph.nodes import Indices, Shape, pack
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import describe, element, gather, stretch, whole_shape

_PRODUCTS_PER_ELEMENT = 50  # BLAS does about this many in the time we take over one element


def stack(graph: Graph, parts: Sequence[int]) -> int:
    """Numbers and vectors, end to end."""
    shapes = [whole_shape(graph, part) for part in parts]
    if any(len(shape) > 1 for shape in shapes):
        raise Fault("A matrix cannot be part of a vector. Give matrices in data.")
    filled = tuple(part for part, shape in zip(parts, shapes, strict=True) if shape != (0,))
    if not filled:
        return graph.data(np.empty(0), (0,))
    return graph.add(Op.STACK, filled, None, (sum(map(math.prod, shapes)),))


def along(graph: Graph, op: Op, arguments: Sequence[int], axis: int, keepdims: bool = False) -> int:
    """A call of a function that `takes_axis`. The axis and `keepdims` are as in NumPy."""
    shape = whole_shape(graph, arguments[0])
    if not -len(shape) <= axis < len(shape):
        axes = ["no axis", "only axis 0", "axis 0 (down the columns) and 1 (along the rows)"]
        raise Fault(f"There is no axis {axis}. This is {describe(shape)}, with {axes[len(shape)]}.")
    axis %= len(shape)
    result = algebra.RULES[op](graph, *arguments, axis=axis if len(shape) == 2 else None)
    if keepdims and len(graph.shape(result)) < len(shape):
        kept = (*shape[:axis], 1, *shape[axis + 1 :])
        return gather(graph, result, range(math.prod(kept)), kept)
    return result


@lowers(Op.SUM)
def total(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    if not (shape := whole_shape(graph, operand)):
        return operand
    if axis is not None:
        targets = np.divmod(np.arange(math.prod(shape)), max(shape[1], 1))[1 - axis]
        return segment(graph, operand, targets, (shape[1 - axis],))
    if not graph.length(operand):
        return graph.number(0.0)
    return graph.add(Op.SUM, (operand,), None, ())


def segment(graph: Graph, operand: int, targets: Indices, shape: Shape) -> int:
    """Add each element of the operand into its target, a flat position in a value of this shape."""
    if not len(targets):
        return stretch(graph, graph.number(0.0), shape)
    return graph.add(Op.SEGMENT, (operand,), pack(targets), shape)


@lowers(Op.MEAN)
def mean(graph: Graph, operand: int) -> int:
    count = graph.number(float(_filled_length(graph, operand, "mean")))
    return algebra.divide(graph, total(graph, operand), count)


@lowers(Op.PROD)
def product(graph: Graph, operand: int) -> int:
    """Multiplied in halves, which keeps the derivatives exact where a factor is zero."""
    result = graph.number(1.0)
    count = math.prod(whole_shape(graph, operand))
    while count:
        half, odd = divmod(count, 2)
        if odd:
            result = algebra.multiply(graph, result, element(graph, operand, count - 1))
        if half:
            halves = [gather(graph, operand, range(at, at + half), (half,)) for at in (0, half)]
            operand = algebra.multiply(graph, *halves)
        count = half
    return result


@lowers(Op.LOGSUMEXP)
def logsumexp(graph: Graph, operand: int) -> int:
    if _filled_length(graph, operand, "logsumexp") == 1:
        return element(graph, operand, 0)
    shift = graph.add(Op.PEAK, (operand,), None, ())
    terms = algebra.apply(graph, Op.EXP, algebra.subtract(graph, operand, shift))
    root = algebra.add(graph, shift, algebra.apply(graph, Op.LOG, total(graph, terms)))
    graph.composites[root] = Op.LOGSUMEXP, operand
    return root


def _filled_length(graph: Graph, operand: int, function: str) -> int:
    if not (count := math.prod(whole_shape(graph, operand))):
        raise Fault(f"{function} needs at least one element, and this vector is empty.")
    return count


@lowers(Op.LEN)
def length(graph: Graph, operand: int) -> int:
    if not (shape := whole_shape(graph, operand)):
        raise Fault("len needs a vector or a matrix, and this is a number.")
    return graph.number(float(shape[0]))


def ranges(graph: Graph, arguments: Sequence[int], count: int) -> tuple[Indices, Indices]:
    """`count` ranges end to end, and which of them each element came from."""
    if not 1 <= len(arguments) <= 3:
        raise Fault(f"range takes 1 to 3 arguments, not {len(arguments)}.")
    given = [integers(graph, argument, "An argument of range") for argument in arguments]
    zero, one = np.zeros(1, np.intp), np.ones(1, np.intp)
    parts = [zero, *given, one] if len(given) == 1 else [*given, one][:3]
    start, stop, step = (np.broadcast_to(part, count) for part in parts)
    if not step.all():
        raise Fault("The step of a range cannot be 0.")
    lengths = np.maximum(-((start - stop) // step), 0)
    graph.budget.spend(4 * lengths.sum(dtype=np.float64))
    origin = np.repeat(np.arange(count), lengths)
    within = np.arange(len(origin)) - (np.cumsum(lengths) - lengths)[origin]
    return start[origin] + within * step[origin], origin


@lowers(Op.RANGE)
def range_vector(graph: Graph, *arguments: int) -> int:
    for argument in arguments:
        if shape := whole_shape(graph, argument):
            raise Fault(f"range needs numbers, not {describe(shape)}. Write range(len(v)).")
    values, _ = ranges(graph, arguments, 1)
    return graph.data(values.astype(np.float64), values.shape)


@lowers(Op.MATMUL)
def matmul(graph: Graph, left: int, right: int) -> int:
    first, second = whole_shape(graph, left), whole_shape(graph, right)
    if not first or not second:
        raise Fault("@ and dot need vectors or matrices. Multiply by a number with *.")
    if first[-1] != second[0]:
        raise Fault(
            f"This multiplies {describe(first)} by {describe(second)}. "
            f"The inner lengths, {first[-1]} and {second[0]}, must be equal."
        )
    if len(first) == 2:
        return _matrix_times(graph, left, right)
    if len(second) == 2:
        return _matrix_times(graph, transpose(graph, right), left)
    return total(graph, algebra.multiply(graph, left, right))


def _matrix_times(graph: Graph, matrix: int, right: int) -> int:
    rows, inner = graph.shape(matrix)
    shape = (rows, *graph.shape(right)[1:])
    if not inner * math.prod(shape):
        return stretch(graph, graph.number(0.0), shape)
    if len(shape) == 2:
        if not graph.constants.issuperset((matrix, right)):
            raise Fault("A product of two matrices must be of data alone. Write A @ (B @ x).")
        graph.budget.spend(inner * math.prod(shape) / _PRODUCTS_PER_ELEMENT)
    if matrix in graph.constants:
        return graph.add(Op.MATMUL, (matrix, right), inner, shape)
    products = algebra.multiply(graph, matrix, right)
    return segment(graph, products, np.repeat(np.arange(rows), inner), shape)
