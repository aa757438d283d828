"""The totals of a kernel's outputs over long columns, in as few passes as a person would write.

A derivative is mostly products, of which many factors are the same in every row. These are taken
out of the sum, and the last product is left to a dot product. The function's own value, and
whatever a nonlinear function is applied to, keep their rounding in every row.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from solver.expressions.engines.instructions import Instruction
from solver.expressions.graph.operations import Ufunc
from solver.objective import Array

_BLOCK = 25_000  # rows at a time, so that the intermediate arrays stay in the processor's cache
_LINE = 8  # numbers in a cache line, across which loads and stores are slow
_WIDEST_FACTOR = 1e60  # beyond it, or its inverse, what is left in the sum might underflow
_POLYNOMIAL = {ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_SQ, ca.OP_NEG, ca.OP_TWICE}


class _Step(NamedTuple):
    ufunc: Ufunc | None  # None for an input or a constant
    source: Any  # the earlier steps that it reads; or the input's place; or the constant
    code: int = -1  # CasADi's, in a step of the original


class _Term(NamedTuple):
    """number × the product of `shared` × `column`, which are steps."""

    number: float
    shared: Counter[int]
    column: int | None


class FactoredTotals:
    def __init__(
        self, program: Sequence[Instruction], columns: Collection[int], has_value: bool
    ) -> None:
        """`columns` are places among the inputs. With `has_value`, that is the first output."""
        graph = _Graph(program, columns)
        terms = graph.factored(has_value)
        self._factors = [graph.factor_of(term) for term in terms]
        self._totals = [graph.total_of(term.column) for term in terms]
        self._size, self._moved = len(graph.steps), graph.factors
        self._once = graph.shared_steps()
        schedule = graph.schedule({step for step in self._totals if step is not None})
        self._by_block, self._buffers = _with_buffers(schedule)

    def __call__(self, inputs: Sequence[Array]) -> Array | None:
        """None if the new order of the products may have spoilt them."""
        work: list[Any] = [None] * self._size
        for target, (ufunc, source, code) in self._once:
            if ufunc is not None:
                work[target] = ufunc(*[work[step] for step in source])
            else:
                work[target] = inputs[source][0] if code == ca.OP_INPUT else source
        sizes = (abs(work[step]) for step in self._moved)
        if not all(size == 0 or 1 / _WIDEST_FACTOR < size < _WIDEST_FACTOR for size in sizes):
            return None
        rows, totals = max(map(len, inputs)), np.zeros(len(self._totals))
        space = _aligned(self._buffers * _BLOCK).reshape(self._buffers, _BLOCK)
        for start in range(0, rows, _BLOCK):
            count = min(_BLOCK, rows - start)
            buffers = list(space[:, :count])
            for target, ufunc, source, buffer in self._by_block:
                if ufunc is None:
                    work[target] = inputs[source][start : start + _BLOCK]
                elif buffer is None:
                    work[target] = ufunc(*[work[step] for step in source])
                else:
                    work[target] = ufunc(*[work[step] for step in source], out=buffers[buffer])
            totals += [count if step is None else work[step] for step in self._totals]
        totals *= [work[step] for step in self._factors]
        return totals if np.isfinite(totals).all() else None


def _with_buffers(
    schedule: list[tuple[int, Ufunc | None, Any, set[int]]],
) -> tuple[list[tuple[int, Ufunc | None, Any, int | None]], int]:
    """Each of NumPy's own ufuncs with a buffer to fill, and how many those are.

    It takes that of a column which it is the last to read, if it can, as that is in the cache.
    """
    steps, free, count = [], list[int](), 0
    buffer_of: dict[int, int] = {}
    for target, ufunc, source, finished in schedule:
        free += [buffer_of[step] for step in finished if step in buffer_of]
        if isinstance(ufunc, np.ufunc):
            buffer_of[target] = free.pop() if free else count
            count = max(count, buffer_of[target] + 1)
        steps.append((target, ufunc, source, buffer_of.get(target)))
    return steps, count


def _aligned(size: int) -> Array:
    space = np.empty(size + _LINE)
    start = -(space.ctypes.data // space.itemsize) % _LINE
    return space[start : start + size]


class _Graph:
    """Steps that each give one value, and of which no two are alike."""

    def __init__(self, program: Sequence[Instruction], columns: Collection[int]) -> None:
        self.steps: list[_Step] = []
        self.factors: set[int] = set()  # the steps that `factor_of` has given
        self._is_column: list[bool] = []
        self._known: dict[tuple[Any, ...], int] = {}
        self._columns = columns
        registers: dict[int, int] = {}
        outputs: dict[int, int] = {}
        for code, ufunc, target, source in program:
            if code == ca.OP_OUTPUT:
                outputs[target] = registers[source]
            else:
                read = source if ufunc is None else tuple(registers[each] for each in source)
                registers[target] = self._add(_Step(ufunc, read, code))
        self._outputs = [outputs[place] for place in sorted(outputs)]

    def factored(self, has_value: bool) -> list[_Term]:
        """Each output as a term."""
        original = list(enumerate(self.steps))
        exact = set(self._outputs[:1] if has_value else ())
        for number, (ufunc, source, code) in reversed(original):
            if ufunc is not None and (number in exact or code not in _POLYNOMIAL):
                exact.update(source[1:] if code == ca.OP_DIV and number not in exact else source)
        terms: list[_Term] = []
        for number, step in original:
            if not self._is_column[number]:
                terms.append(_Term(1.0, Counter([number]), None))
            elif number in exact or step.code not in {*_POLYNOMIAL, ca.OP_DIV}:
                terms.append(_Term(1.0, Counter(), number))
            else:
                terms.append(self._term(step, *(terms[each] for each in step.source)))
        return [terms[number] for number in self._outputs]

    def factor_of(self, term: _Term) -> int:
        """The step that gives all of it but its column."""
        constant = self._add(_Step(None, np.float64(term.number)))
        self.factors.add(factor := reduce(self._times, sorted(term.shared.elements()), constant))
        return factor

    def total_of(self, column: int | None) -> int | None:
        """The step that adds up a block of it. That is a dot product if it can be."""
        if column is None:
            return None
        ufunc, source, code = self.steps[column]
        if code == ca.OP_SQ:
            return self._add(_Step(np.dot, source * 2))
        if ufunc is np.multiply and all(self._is_column[each] for each in source):
            return self._add(_Step(np.dot, source))
        return self._add(_Step(np.add.reduce, (column,)))

    def shared_steps(self) -> list[tuple[int, _Step]]:
        return [each for each in enumerate(self.steps) if not self._is_column[each[0]]]

    def schedule(self, totals: set[int]) -> list[tuple[int, Ufunc | None, Any, set[int]]]:
        """The columns that these need, each with those that it is the last to read.

        A total is taken as soon as it can be, so that few columns are held at a time.
        """
        needed, schedule = set(totals), []
        order = sorted(
            (number for number, is_column in enumerate(self._is_column) if is_column),
            key=lambda number: max(self.steps[number].source) if number in totals else number,
        )
        for number in reversed(order):
            if number in needed:
                ufunc, source, _ = self.steps[number]
                new = {each for each in (source if ufunc else ()) if self._is_column[each]} - needed
                needed |= new
                schedule.append((number, ufunc, source, new))
        return schedule[::-1]

    def _term(self, step: _Step, *operands: _Term) -> _Term:
        a, b = operands[0], operands[-1]
        match step.code:
            case ca.OP_NEG | ca.OP_TWICE:
                return a._replace(number=a.number * (-1 if step.code == ca.OP_NEG else 2))
            case ca.OP_MUL | ca.OP_SQ:
                columns = [term.column for term in (a, b) if term.column is not None]
                return _Term(a.number * b.number, a.shared + b.shared, reduce(self._times, columns))
            case ca.OP_DIV if a.column is not None and b.column is not None:
                return a._replace(column=self._add(_Step(np.divide, (a.column, b.column))))
            case ca.OP_DIV:
                inverse = self._add(_Step(np.reciprocal, step.source[1:]))
                if a.column is None:
                    return a._replace(column=inverse)
                return a._replace(shared=a.shared + Counter([inverse]))
        return self._sum(a, b._replace(number=-b.number) if step.code == ca.OP_SUB else b)

    def _sum(self, a: _Term, b: _Term) -> _Term:
        """Row by row, since the two may cancel. What they have in common stays outside."""
        common = a.shared & b.shared
        if a.shared != common:  # so that `a` need not be multiplied, if either need not
            a, b = b, a
        ratio = b.number / a.number
        first = self._whole(_Term(1.0, a.shared - common, a.column))
        second = self._whole(_Term(abs(ratio), b.shared - common, b.column))
        column = self._add(_Step(np.add if ratio > 0 else np.subtract, (first, second)))
        return _Term(a.number, common, column)

    def _whole(self, term: _Term) -> int:
        if term.column is None:
            return self.factor_of(term)
        is_bare = term.number == 1 and not term.shared
        return term.column if is_bare else self._times(self.factor_of(term), term.column)

    def _times(self, a: int, b: int) -> int:
        return self._add(_Step(np.multiply, (a, b), ca.OP_MUL))

    def _add(self, step: _Step) -> int:
        ufunc, source, code = step
        key: tuple[Any, ...]
        if ufunc is None:
            key, is_column = (code, str(source)), code == ca.OP_INPUT and source in self._columns
        else:
            key = (ufunc, *(sorted(source) if ufunc is np.multiply else source))
            is_column = any(self._is_column[each] for each in source)
        if key not in self._known:
            self._known[key] = len(self.steps)
            self.steps.append(step)
            self._is_column.append(is_column)
        return self._known[key]
