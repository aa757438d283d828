"""The variables of a text that does not list them. Every interface infers them here."""

from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from solver.expressions.base.limits import Limits
from solver.expressions.graph.operations import FUNCTIONS, Op
from solver.expressions.lowering.scope import CONSTANTS
from solver.expressions.syntax.names import free_names
from solver.expressions.syntax.parser import parse
from solver.expressions.syntax.steps import (
    Call,
    Comprehension,
    Element,
    Index,
    Infix,
    Name,
    Number,
    Prefix,
    Step,
)
from solver.expressions.syntax.tokens import tokenize

VECTOR = "x"  # the one name that can stand for all the variables
_SEVERAL = 2  # the length implied by a slice, a computed index or a product
_LONGEST = 2**52  # an index may be written 1e300, but a length must stay exact in JSON


@dataclass(frozen=True, slots=True)
class VectorUse:
    """How a text treats a variable as a vector."""

    required: bool
    """False if a single number will do too, as in `sum(x^2)`."""
    min_length: int
    """What its subscripts need. A slice, a computed index, `@`, `len` or a loop counts as 2."""


def infer_variables(
    names: Iterable[str], data: Container[str], claimed: Container[str] = ()
) -> list[str]:
    """Of a text's free names, those that are neither data nor constants, or that are `claimed`."""
    return [name for name in names if name in claimed or not (name in data or name in CONSTANTS)]


def infer_parameters(
    formula: str, model_names: Collection[str], data: Container[str], claimed: Iterable[str] = ()
) -> list[str]:
    """The variables of a fit's model. Only a constant can be claimed."""
    constants = CONSTANTS.keys() & claimed
    # After d, as in d*x^3 + e*x^4, an e that is raised to no power is one more coefficient.
    if all(n in model_names and n not in data for n in "de") and not _has_power_of_e(formula):
        constants.add("e")
    return infer_variables(model_names, data, constants)


def constants_among(names: Iterable[str], data: Container[str]) -> dict[str, float]:
    """The names that stand for a constant unless they are claimed."""
    return {name: CONSTANTS[name] for name in names if name in CONSTANTS and name not in data}


def start_implies_vector(variables: Sequence[str], start_size: int) -> bool:
    return start_size > 1 and list(variables) == [VECTOR]


def vector_use(text: str, limits: Limits) -> VectorUse | None:
    """How the text treats `x` as a vector, or None if nothing in it could take one."""
    runs = _all_runs(text, limits)
    if lengths := [length for run in runs for length in _implied_lengths(run)]:
        return VectorUse(required=True, min_length=max(lengths))
    if any(_takes_vector(step) for run in runs for step in run):
        return VectorUse(required=False, min_length=1)
    return None


def vector_length(text: str, limits: Limits) -> int | None:
    """The length of `x`, if the text uses it only as x[0], x[1] and so on, with no gap."""
    steps = [step for run in _all_runs(text, limits) for step in run]
    indices = {step.index for step in steps if isinstance(step, Element) and step.name == VECTOR}
    if not indices or max(indices) >= len(indices) or any(map(_is_x, steps)):
        return None
    return len(indices)


def may_mean_variable_e(text: str, limits: Limits) -> bool:
    """Whether the text uses `e` other than as the base of a power."""
    return "e" in free_names(text, limits) and not _has_power_of_e(text)


def _has_power_of_e(text: str) -> bool:
    pairs = pairwise(tokenize(text))
    return any(after == "^" and base.rpartition(".")[2] == "e" for base, after in pairs)


def _all_runs(text: str, limits: Limits) -> list[list[Step]]:
    return [run for statement in parse(text, limits) for run in _runs(statement.steps)]


def _runs(steps: list[Step]) -> Iterator[list[Step]]:
    """These steps and those of the loops within them, but for where a loop's own x hides ours."""
    yield steps
    for loop in steps:
        if isinstance(loop, Comprehension):
            for clause in loop.clauses:
                yield from _runs(clause.steps)
                if clause.name == VECTOR:
                    break
            else:
                yield from _runs(loop.body)


def _implied_lengths(steps: list[Step]) -> Iterator[int]:
    """A length for each use of x that a number could not bear."""
    places = {step.token for step in steps if _is_x(step)}
    for at, step in enumerate(steps):
        match step:
            case Element(name=name, index=index) if name == VECTOR:
                yield index + 1
            case Index(token=token, axes=axes) if token - 1 in places:
                yield _length_for_index(steps[max(at - 3, 0) : at]) if axes == [None] else _SEVERAL
            case Infix(token=token, operator="@") if places & {token - 1, token + 1}:
                yield _SEVERAL
            case Call(function=name, count=1) if _is_x(steps[at - 1]):
                if FUNCTIONS.get(name.lower()) is Op.LEN:
                    yield _SEVERAL
            case Comprehension(clauses=[first, *_]) if all(map(_is_x, first.steps)):
                yield _SEVERAL


def _length_for_index(before: list[Step]) -> int:
    """`before` ends with the steps of an index of x."""
    match before:
        case [*_, Name() as base, Number(value=index)] if _is_x(base):
            return int(min(index, _LONGEST)) + 1
        case [Name() as base, Number(value=index), Prefix(operator="-")] if _is_x(base):
            return int(min(index, _LONGEST)) or 1
    return _SEVERAL


def _is_x(step: Step) -> bool:
    return isinstance(step, Name) and step.name == VECTOR


def _takes_vector(step: Step) -> bool:
    match step:
        case Call(function=str(name)) | Comprehension(function=str(name)):
            function = FUNCTIONS.get(name.lower())
            return function is not None and function.entry.parameters.endswith("v")
        case Index() | Infix(operator="@"):
            return True
    return False
