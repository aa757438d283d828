"""The totals of a kernel's outputs over long columns, in as few passes as a person would write.

A derivative is mostly products, of which many factors are the same in every row. These are taken
out of the sum, and the last product is left to a dot product. The function's own value, and
whatever a nonlinear function is applied to, keep their rounding in every row.
"""

import math
from collections.abc import Collection, Sequence
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from solver.expressions.engines.instructions import Instruction
from solver.expressions.graph.operations import Ufunc
from solver.objective import Array

_BLOCK = 25_000  # rows at a time, so that the intermediate arrays stay in the processor's cache
_LINE = 8  # numbers in a cache line, across which loads and stores are slow
_WIDEST_FACTOR = 1e60  # beyond it, or its inverse, what is left in the sum might underflow
_COMMUTING = (np.add, np.multiply)
_POLYNOMIAL = {ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_SQ, ca.OP_NEG, ca.OP_TWICE}


class _Step(NamedTuple):
    ufunc: Ufunc | None  # None for an input or a constant
    source: Any  # the earlier steps that it reads; or the input's place; or the constant
    code: int = -1  # CasADi's, in a step of the original


class Term(NamedTuple):
    """number × the product of `shared` × `column`, which are steps."""

    number: float
    shared: tuple[int, ...]
    column: int | None


ONE = Term(1.0, (), None)


class Factorization:
    """Programs as steps that each give one value, and of which no two are alike.

    The first output of a program is a value, which the next one has as an input after the others.
    `columns` are places among the inputs.
    """

    def __init__(
        self, programs: Sequence[Sequence[Instruction]], inputs: int, columns: Collection[int]
    ) -> None:
        self._steps: list[_Step] = []
        self._is_column: list[bool] = []
        self._known: dict[tuple[Any, ...], int] = {}
        self._factors: set[int] = set()  # the steps that `_factor_of` has given
        self._columns = columns
        given = [self._add(_Step(None, place, ca.OP_INPUT)) for place in range(inputs)]
        outputs = []
        for program in programs:
            outputs.append(self._load(program, given))
            given.append(outputs[-1][0])
        terms = self._terms(value=given[-1])
        self.outputs = [[terms[step] for step in steps] for steps in outputs]

    def totals(self, sums: Sequence[Sequence[Sequence[Term]]]) -> "FactoredTotals":
        """Each is given as a sum of products of terms."""
        products = [product for products in sums for product in products]
        factors = [[self._factor_of(term) for term in product] for product in products]
        totals = [self._total_of([term.column for term in product]) for product in products]
        targets = [target for target, products in enumerate(sums) for _ in products]
        schedule = self._schedule({step for step in totals if step is not None})
        read = [step for _, ufunc, source, _ in schedule if ufunc for step in source]
        once = self._shared_steps({*read, *chain(*factors)})
        moved = [number for number, _ in once if number in self._factors]
        return FactoredTotals(once, moved, *_with_buffers(schedule), totals, factors, targets)

    def _load(self, program: Sequence[Instruction], inputs: list[int]) -> list[int]:
        """The step of each output."""
        registers: dict[int, int] = {}
        outputs: dict[int, int] = {}
        for code, ufunc, target, source in program:
            if ufunc is not None:
                read = tuple([registers[each] for each in source])
                registers[target] = self._add(_Step(ufunc, read, code))
            elif code == ca.OP_OUTPUT:
                outputs[target] = registers[source]
            elif code == ca.OP_INPUT:
                registers[target] = inputs[source]
            else:
                registers[target] = self._add(_Step(None, source, code))
        return [outputs[place] for place in sorted(outputs)]

    def _terms(self, value: int) -> list[Term]:
        """Each step so far as a term."""
        original, exact = list(enumerate(self._steps)), {value}
        for number, (ufunc, source, code) in reversed(original):
            if ufunc is not None and (number in exact or code not in _POLYNOMIAL):
                exact.update(source[1:] if code == ca.OP_DIV and number not in exact else source)
        terms: list[Term] = []
        for number, step in original:
            if not self._is_column[number]:
                terms.append(Term(1.0, (number,), None))
            elif number == value or not self._is_worth_factoring(step, number in exact):
                terms.append(Term(1.0, (), number))
            else:
                terms.append(self._term(step, terms[step.source[0]], terms[step.source[-1]]))
        return terms

    def _is_worth_factoring(self, step: _Step, is_computed: bool) -> bool:
        """A column that is computed in any case serves as it is, unless it only scales another."""
        if is_computed:
            return step.code == ca.OP_MUL and not all(self._is_column[each] for each in step.source)
        return step.code in _POLYNOMIAL or step.code == ca.OP_DIV

    def _factor_of(self, term: Term) -> int:
        """The step that gives all of it but its column."""
        steps = sorted(term.shared)
        if term.number != 1 or not steps:
            steps.insert(0, self._add(_Step(None, np.float64(term.number))))
        self._factors.add(factor := reduce(self._times, steps))
        return factor

    def _total_of(self, factors: list[int | None]) -> int | None:
        """The step that adds up a block of their product. That is a dot product if it can be."""
        if not (columns := [column for column in factors if column is not None]):
            return None
        if len(columns) > 1:
            return self._add(_Step(np.dot, (reduce(self._times, columns[:-1]), columns[-1])))
        ufunc, source, code = self._steps[columns[0]]
        if code == ca.OP_SQ:
            return self._add(_Step(np.dot, source * 2))
        if ufunc is np.multiply and all(self._is_column[each] for each in source):
            return self._add(_Step(np.dot, source))
        return self._add(_Step(np.add.reduce, (*columns,)))

    def _shared_steps(self, wanted: set[int]) -> list[tuple[int, _Step]]:
        """Those of these that are the same in every row, and all that they need."""
        found = []
        for number in reversed(range(len(self._steps))):
            if number in wanted and not self._is_column[number]:
                found.append((number, step := self._steps[number]))
                wanted.update(step.source if step.ufunc else ())
        return found[::-1]

    def _schedule(self, totals: set[int]) -> list[tuple[int, Ufunc | None, Any, set[int]]]:
        """The columns that these need, each with those that it is the last to read.

        A total is taken as soon as it can be, so that few columns are held at a time.
        """
        needed, schedule = set(totals), []
        order = sorted(
            (number for number, is_column in enumerate(self._is_column) if is_column),
            key=lambda number: max(self._steps[number].source) if number in totals else number,
        )
        for number in reversed(order):
            if number in needed:
                ufunc, source, _ = self._steps[number]
                new = {each for each in (source if ufunc else ()) if self._is_column[each]} - needed
                needed |= new
                schedule.append((number, ufunc, source, new))
        return schedule[::-1]

    def _term(self, step: _Step, a: Term, b: Term) -> Term:
        match step.code:
            case ca.OP_NEG | ca.OP_TWICE:
                return Term(a.number * (-1 if step.code == ca.OP_NEG else 2), a.shared, a.column)
            case ca.OP_MUL | ca.OP_SQ:
                columns = [term.column for term in (a, b) if term.column is not None]
                return Term(a.number * b.number, a.shared + b.shared, reduce(self._times, columns))
            case ca.OP_DIV if a.column is not None and b.column is not None:
                return Term(a.number, a.shared, self._add(_Step(np.divide, (a.column, b.column))))
            case ca.OP_DIV:
                inverse = self._add(_Step(np.reciprocal, step.source[1:]))
                if a.column is None:
                    return Term(a.number, a.shared, inverse)
                return Term(a.number, (*a.shared, inverse), a.column)
        return self._sum(a, Term(-b.number, b.shared, b.column) if step.code == ca.OP_SUB else b)

    def _sum(self, a: Term, b: Term) -> Term:
        """Row by row, since the two may cancel. What they have in common stays outside."""
        only_a, only_b = _without(a.shared, b.shared), _without(b.shared, a.shared)
        common = _without(a.shared, only_a)
        if only_a:  # so that `a` need not be multiplied, if either need not
            a, b, only_a, only_b = b, a, only_b, only_a
        ratio = b.number / a.number
        first = self._whole(Term(1.0, only_a, a.column))
        second = self._whole(Term(abs(ratio), only_b, b.column))
        column = self._add(_Step(np.add if ratio > 0 else np.subtract, (first, second)))
        return Term(a.number, common, column)

    def _whole(self, term: Term) -> int:
        if term.column is None:
            return self._factor_of(term)
        is_bare = term.number == 1 and not term.shared
        return term.column if is_bare else self._times(self._factor_of(term), term.column)

    def _times(self, a: int, b: int) -> int:
        return self._add(_Step(np.multiply, (a, b), ca.OP_MUL))

    def _add(self, step: _Step) -> int:
        ufunc, source, code = step
        key: tuple[Any, ...]
        if ufunc is None:
            key, is_column = (
                (code, float(source).hex()),
                code == ca.OP_INPUT and source in self._columns,
            )
        else:
            key = (ufunc, *(sorted(source) if ufunc in _COMMUTING else source))
            is_column = any(map(self._is_column.__getitem__, source))
        if (number := self._known.setdefault(key, len(self._steps))) == len(self._steps):
            self._steps.append(step)
            self._is_column.append(is_column)
        return number


def _without(steps: tuple[int, ...], others: tuple[int, ...]) -> tuple[int, ...]:
    """The difference of two multisets."""
    left = list(steps)
    for step in others:
        if step in left:
            left.remove(step)
    return tuple(left)


class FactoredTotals(NamedTuple):
    once: list[tuple[int, _Step]]
    moved: list[int]  # those of them that are taken out of a product
    by_block: list[tuple[int, Ufunc | None, Any, int | None]]
    buffers: int
    # For each product: the step that adds up its columns, its other factors, and the sum it is in.
    totals: list[int | None]
    factors: list[list[int]]
    targets: list[int]

    def __call__(self, inputs: Sequence[Array]) -> Array | None:
        """None if the new order of the products may have spoilt them."""
        work: dict[int, Any] = {}
        for target, (ufunc, source, code) in self.once:
            if ufunc is not None:
                work[target] = ufunc(*[work[step] for step in source])
            else:
                work[target] = inputs[source][0] if code == ca.OP_INPUT else source
        sizes = (abs(work[step]) for step in self.moved)
        if not all(size == 0 or 1 / _WIDEST_FACTOR < size < _WIDEST_FACTOR for size in sizes):
            return None
        rows, totals = max(map(len, inputs)), np.zeros(len(self.totals))
        space = _aligned(self.buffers * _BLOCK).reshape(self.buffers, _BLOCK)
        for start in range(0, rows, _BLOCK):
            count = min(_BLOCK, rows - start)
            buffers = list(space[:, :count])
            for target, ufunc, source, buffer in self.by_block:
                if ufunc is None:
                    work[target] = inputs[source][start : start + _BLOCK]
                elif buffer is None:
                    work[target] = ufunc(*[work[step] for step in source])
                else:
                    work[target] = ufunc(*[work[step] for step in source], out=buffers[buffer])
            totals += [count if step is None else work[step] for step in self.totals]
        totals *= [math.prod([work[step] for step in steps]) for steps in self.factors]
        sums = np.asarray(np.bincount(self.targets, totals), dtype=np.float64)
        return sums if np.isfinite(sums).all() else None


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
