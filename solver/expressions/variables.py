"""The variables of a text that does not list them. Every interface infers them here."""

import re
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from solver.expressions.base.limits import Limits
from solver.expressions.graph.operations import FUNCTIONS
from solver.expressions.lowering.scope import CONSTANTS
from solver.expressions.subscripts import runs, usages
from solver.expressions.syntax.names import free_names
from solver.expressions.syntax.steps import Call, Comprehension, Index, Infix, Step
from solver.expressions.syntax.tokens import tokenize

VECTOR = "x"  # the one name that can stand for all the variables
_LONE_E = re.compile(r"e(?<![A-Za-z_]e)(?![A-Za-z_])")  # only to spare most texts a reading
_POWERS = ("^", ".^")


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
    usage = usages(text, [VECTOR], limits).get(VECTOR)
    if usage is not None:
        return VectorUse(required=True, min_length=usage.min_length)
    if any(_takes_vector(step) for steps, _ in runs(text, limits) for step in steps):
        return VectorUse(required=False, min_length=1)
    return None


def vector_length(text: str, limits: Limits) -> int | None:
    """The length of `x`, if the text uses it only as x[0], x[1] and so on, with no gap."""
    usage = usages(text, [VECTOR], limits).get(VECTOR)
    return None if usage is None else usage.length


def may_mean_variable_e(text: str, limits: Limits) -> bool:
    """Whether the text uses `e` other than as the base of a power."""
    if not _LONE_E.search(text) or "e" not in free_names(text, limits):
        return False
    return any(base == "e" and after not in _POWERS for base, after in pairwise(tokenize(text)))


def _has_power_of_e(text: str) -> bool:
    pairs = pairwise(tokenize(text))
    return any(after in _POWERS and base.rpartition(".")[2] == "e" for base, after in pairs)


def _takes_vector(step: Step) -> bool:
    match step:
        case Call(function="min" | "max", count=count) if count > 1:
            return False
        case Call(function=str(name)) | Comprehension(function=str(name)):
            function = FUNCTIONS.get(name.lower())
            return function is not None and function.entry.parameters.endswith("v")
        case Index() | Infix(operator="@"):
            return True
    return False
