"""What a request asks about its minimum, checked before the solve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from solver.errors import InputError
from solver.expressions import Checked, LimitError, Limits, check, quote_name
from solver.expressions.base.limits import CHARACTER_COST
from solver.fits.programs import Beside, Program
from solver.newton.bounds import Bounds
from solver.objective import Array, Objective

DEFAULT_CONFIDENCE = 0.95


class Questions(NamedTuple):
    confidence: float
    profiles: bool
    derived: dict[str, Checked] | None


class Run(NamedTuple):
    """The minimization that gave a result, for whatever must take it up again."""

    objective: Objective
    bounds: Bounds
    maximize: bool
    started: float  # by time.monotonic(), as is the deadline
    deadline: float
    cancelled: Callable[[], bool] | None


def check_derived(
    texts: Mapping[str, str],
    definitions: str,
    size: int,
    variables: Sequence[str] | None,
    data: Mapping[str, Array],
    limits: Limits,
) -> dict[str, Checked]:
    """Each may use the `definitions`, and the names before its own."""
    share = replace(limits, expansion=limits.expansion // len(texts))
    # Each one reads the definitions, and the texts before it, anew.
    if CHARACTER_COST * sum(map(len, (definitions, *texts.values()))) > share.expansion:
        message = (
            "So many derived quantities of texts so long pass the expansion limit. Give fewer."
        )
        raise LimitError(message, limit="expansion")
    derived = {}
    for name, text in texts.items():
        beside = Beside.read(f"derived.{name}", text, definitions, limits)
        used = {column: data[column] for column in beside.names if column in data}
        with beside.blamed():
            derived[name] = check(beside.text, size, variables, used, share, vector=True)
        if (length := derived[name].length) not in (None, 1):
            raise InputError(
                beside.field,
                f"A derived quantity is one number, and this is {length}. Give each its own name, "
                'with an element such as t[0] or a["control"], or take a sum or a mean.',
            )
        definitions += Program.read(text, limits).defining(quote_name(name))
    return derived
