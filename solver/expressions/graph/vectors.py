"""Functions of whole vectors and matrices."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce

import numpy as np

from solver.expressions.base.errors import Fault
from solver.expressions.graph import algebra, sparse
from solver.expressions.graph.algebra import lowers
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import any_element, value
from solver.expressions.graph.indexing import Key, index, integers, transpose
from solver.expressions.graph.nodes import Indices, Pattern, Shape, pack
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
    if op in (Op.MIN, Op.MAX) and len(arguments) > 1:
        raise Fault(f"{op.entry.name} takes an axis or several arguments, not both.")
    _filled_length(graph, arguments[0], f"{op.entry.name} along an axis")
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
    if operand in graph.sparse:
        operand, *places = sparse.coordinates(graph, operand)
        if axis is not None:
            return segment(graph, operand, places[1 - axis], (shape[1 - axis],))
    elif axis is not None:
        graph.budget.spend(math.prod(shape))
        targets = np.divmod(np.arange(math.prod(shape)), shape[1])[1 - axis]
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
def mean(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    count = _filled_length(graph, operand, "mean") if axis is None else graph.shape(operand)[axis]
    return algebra.divide(graph, total(graph, operand, axis=axis), graph.number(float(count)))


@lowers(Op.NORM)
def norm(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    return algebra.apply(graph, Op.SQRT, total(graph, algebra.square(graph, operand), axis=axis))


@lowers(Op.PROD)
def product(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    """Multiplied in halves, which keeps the derivatives exact where a factor is zero."""
    multiply = partial(algebra.multiply, graph)
    return reduce(multiply, _in_halves(graph, multiply, operand, axis), graph.number(1.0))


def _extreme(op: Op, name: str, graph: Graph, *operands: int, axis: int | None = None) -> int:
    """Of one argument's elements, or of several arguments element by element."""
    combine = partial(algebra.apply, graph, op)
    if len(operands) == 1:
        _filled_length(graph, operands[0], name)
        return reduce(combine, _in_halves(graph, combine, operands[0], axis))
    return reduce(combine, operands)


algebra.RULES[Op.MIN] = partial(_extreme, Op.MINIMUM, "min")
algebra.RULES[Op.MAX] = partial(_extreme, Op.MAXIMUM, "max")


def _in_halves(
    graph: Graph, combine: Callable[[int, int], int], operand: int, axis: int | None
) -> Iterator[int]:
    """Combine one half with the other again and again, and give each odd one out."""
    graph.write_out([operand])
    shape = whole_shape(graph, operand := transpose(graph, operand) if axis else operand)
    count, each = (math.prod(shape), ()) if axis is None else (shape[0], shape[1:])
    width = math.prod(each)
    while count:
        half, odd = divmod(count, 2)
        if odd:
            yield gather(graph, operand, range((count - 1) * width, count * width), each)
        if half:
            halves = [range(at * width, (at + half) * width) for at in (0, half)]
            operand = combine(*(gather(graph, operand, part, (half, *each)) for part in halves))
        count = half


@lowers(Op.LOGSUMEXP)
def logsumexp(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    if _filled_length(graph, operand, "logsumexp") == 1 and axis is None:
        return element(graph, operand, 0)
    shift, _, totals = _exponentials(graph, operand, axis)
    root = algebra.add(graph, shift, algebra.apply(graph, Op.LOG, totals))
    graph.calls[root] = Op.LOGSUMEXP, operand
    return root


@lowers(Op.SOFTMAX)
def softmax(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    _filled_length(graph, operand, "softmax")
    _, terms, totals = _exponentials(graph, operand, axis)
    root = algebra.apply(graph, Op.DIV, terms, _restore_axis(graph, totals, axis))
    log_totals = _restore_axis(graph, logsumexp(graph, operand, axis=axis), axis)
    graph.logarithms[root] = algebra.subtract(graph, operand, log_totals)
    return root


def _exponentials(graph: Graph, operand: int, axis: int | None) -> tuple[int, int, int]:
    """A shift that keeps exp(operand − shift) from overflowing, those terms, and their totals."""
    if axis is None:
        shift = graph.add(Op.PEAK, (operand,), graph.length(operand), ())
    else:
        runs = operand if axis else transpose(graph, operand)
        count, run = graph.shape(runs)
        shift = graph.add(Op.PEAK, (runs,), run, (count,))
    shifted = algebra.subtract(graph, operand, _restore_axis(graph, shift, axis))
    terms = algebra.apply(graph, Op.EXP, shifted)
    return shift, terms, total(graph, terms, axis=axis)


def _restore_axis(graph: Graph, reduced: int, axis: int | None) -> int:
    """What was reduced along an axis, in a shape that broadcasts along it."""
    count = graph.length(reduced)
    return gather(graph, reduced, range(count), (count, 1)) if axis else reduced


@lowers(Op.CUMSUM)
def cumsum(graph: Graph, operand: int, *, axis: int | None = None) -> int:
    shape = whole_shape(graph, operand)
    if axis == 0:
        return transpose(graph, cumsum(graph, transpose(graph, operand), axis=1))
    if axis is None:
        shape = (math.prod(shape),)
    if not shape[-1]:
        return graph.data(np.empty(0), shape)
    return graph.add(Op.CUMSUM, (operand,), shape[-1], shape)


@lowers(Op.DIFF)
def diff(graph: Graph, operand: int, order: int | None = None, *, axis: int | None = None) -> int:
    if not (shape := whole_shape(graph, operand)):
        raise Fault("diff gives the differences within a vector, and this is a number.")
    times = 1
    if order is not None:
        counts = integers(graph, order, "In diff(v, n), the order n")
        if whole_shape(graph, order) or (times := int(counts[0])) < 0:
            raise Fault("In diff(v, n), the order n must be one number, 0 or more.")
    axis = len(shape) - 1 if axis is None else axis
    before: list[Key] = [(None, None)] * axis
    ends: list[Key] = [(graph.number(1.0), None), (None, graph.number(-1.0))]
    for _ in range(min(times, shape[axis])):
        operand = algebra.subtract(graph, *(index(graph, operand, [*before, end]) for end in ends))
    return operand


@lowers(Op.INTERP)
def interp(graph: Graph, points: int, knots: int, heights: int) -> int:
    """Straight between the knots, and level beyond the first and the last."""
    knots, heights = _ascending_table(graph, knots, heights)
    count = graph.length(knots)
    first, last = element(graph, knots, 0), element(graph, knots, count - 1)
    within = algebra.select(graph, algebra.apply(graph, Op.LT, last, points), last, points)
    within = algebra.select(graph, algebra.apply(graph, Op.LT, points, first), first, within)
    shape, inner = graph.shape(points), gather(graph, knots, range(1, count - 1), (count - 2,))

    def at_pieces(table: int) -> int:
        if count == 2:
            return element(graph, table, 0)
        pieces = graph.add(Op.LOCATE, (inner, points), None, shape)
        if points in graph.constants and table not in graph.constants:
            return gather(graph, table, pack(integers(graph, pieces, "A piece")), shape)
        return graph.add(Op.TAKE, (table, pieces), graph.length(table), shape)

    slopes = algebra.divide(graph, diff(graph, heights), diff(graph, knots))
    offsets = algebra.subtract(graph, within, at_pieces(knots))
    rises = algebra.multiply(graph, at_pieces(slopes), offsets)
    return algebra.add(graph, at_pieces(heights), rises)


def _ascending_table(graph: Graph, knots: int, heights: int) -> tuple[int, int]:
    shape, other = whole_shape(graph, knots), whole_shape(graph, heights)
    if len(shape) != 1 or shape != other or shape[0] < 2:
        raise Fault(
            "In interp(x, xp, fp), the table's xp and fp must be vectors of one length, 2 or more. "
            f"These are {describe(shape)} and {describe(other)}."
        )
    if knots not in graph.constants:
        raise Fault(
            "In interp(x, xp, fp), xp cannot depend on the variables. "
            "Shift or scale x in its place, as in interp((t - shift)/scale, xp, fp)."
        )
    graph.budget.spend(shape[0])
    if any_element(graph, knots, lambda v: ~np.isfinite(v)):
        raise Fault(
            "In interp(x, xp, fp), xp must be finite. Leave the other rows out of the table."
        )
    if not any_element(graph, knots, lambda v: np.diff(v) <= 0):
        return knots, heights
    distinct, order, counts = np.unique(value(graph, knots), return_index=True, return_counts=True)
    if len(distinct) < shape[0]:
        raise Fault(
            f"In interp(x, xp, fp), xp holds {distinct[counts.argmax()]:.15g} more than once. "
            "Give the table one row for each xp."
        )
    return gather(graph, knots, pack(order), shape), gather(graph, heights, pack(order), shape)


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
    if matrix in graph.sparse:
        return _sparse_times(graph, matrix, right, shape)
    if len(shape) == 2:
        if right in graph.sparse or (right in graph.constants and matrix not in graph.constants):
            turned = _matrix_times(graph, transpose(graph, right), transpose(graph, matrix))
            return transpose(graph, turned)
        graph.budget.spend(inner * math.prod(shape) / _PRODUCTS_PER_ELEMENT)
    if matrix in graph.constants:
        return graph.add(Op.MATMUL, (matrix, right), inner, shape)
    if len(shape) == 2:
        return _entries_times(
            graph, matrix, *np.divmod(np.arange(rows * inner), inner), right, shape
        )
    products = algebra.multiply(graph, matrix, right)
    return segment(graph, products, np.repeat(np.arange(rows), inner), shape)


def _sparse_times(graph: Graph, matrix: int, right: int, shape: Shape) -> int:
    values, rows, columns = sparse.coordinates(graph, matrix)
    if right not in graph.sparse:
        return _entries_times(graph, values, rows, columns, right, shape)
    others, their_rows, their_columns = sparse.coordinates(graph, right)
    ours, theirs = sparse.matches(graph, columns, their_rows)
    factors = (sparse.pick(graph, v, at, at.shape) for v, at in ((values, ours), (others, theirs)))
    products = algebra.multiply(graph, *factors)
    return sparse.from_coordinates(graph, products, rows[ours], their_columns[theirs], shape)


def _entries_times(
    graph: Graph, values: int, rows: Indices, columns: Indices, right: int, shape: Shape
) -> int:
    """The matrix with these entries, times a vector or each column of a dense matrix."""
    if len(shape) == 2:
        width = shape[1]
        graph.budget.spend(2 * len(rows) * width)
        entries = np.arange(len(rows)).repeat(width)
        values = gather(graph, values, pack(entries), entries.shape)
        rows, columns = (np.add.outer(i * width, np.arange(width)).ravel() for i in (rows, columns))
    if values in graph.constants:
        pattern = Pattern(pack(rows), pack(columns))
        return graph.add(Op.SPARSE_MATMUL, (values, right), pattern, shape)
    products = algebra.multiply(graph, values, gather(graph, right, pack(columns), columns.shape))
    return segment(graph, products, rows, shape)
