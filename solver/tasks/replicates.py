"""Stacks the columns that are replicates of one, and repeats the others to match."""

import numpy as np

from solver.expressions import Limits
from solver.expressions.base.text import is_text
from solver.objective import Array
from solver.requests.errors import Refusal
from solver.requests.schemas import Fit
from solver.tasks.uses import aliases_of, used_names


def count_replicates(aliases: dict[str, list[str]], data: dict[str, Array], limits: Limits) -> int:
    stacks = [own for own in aliases.values() if len(own) > 1]
    if len({len(own) for own in stacks}) > 1:
        message = "Each list of replicates must name as many columns as the others."
        raise Refusal.of("columns", message)
    columns = [data[name] for own in stacks for name in own]
    shapes = {values.shape for values in columns}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        message = "Replicates must be lists of one length. Write null for a missing one."
        raise Refusal.of("columns", message)
    if any(len({is_text(data[name]) for name in own}) > 1 for own in stacks):
        message = "Some replicates hold text and others numbers. Write them all alike."
        raise Refusal.of("columns", message)
    _check_stack(sum(values.size for values in columns), limits)
    return len(stacks[0]) if stacks else 1


def stacked(columns: list[Array]) -> Array:
    return columns[0] if len(columns) == 1 else np.concatenate(columns)


def repeated(fit: Fit, data: dict[str, Array], count: int, limits: Limits) -> dict[str, Array]:
    """The fit's other columns, once for each replicate."""
    stacks = [alias for alias, own in aliases_of(fit).items() if len(own) > 1]
    rows = len(data[stacks[0]]) // count
    columns = {
        name: values
        for name in used_names(fit, limits)
        if isinstance(values := data.get(name), np.ndarray) and values.shape[:1] == (rows,)
    }
    _check_stack(count * sum(values.size for values in columns.values()), limits)
    return {name: stacked([values] * count) for name, values in columns.items()}


def _check_stack(size: int, limits: Limits) -> None:
    if size > limits.expansion:
        message = f"Stacked, the replicates pass the limit of {limits.expansion:,} numbers."
        raise Refusal.of("columns", f"{message} Fit fewer, or their means.", limit="expansion")
