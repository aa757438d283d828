"""Which variables are vectors, matrices or by group, and of what size.

The first of these that says anything decides: a list in the start or in a bound, the job that gives
the start, a column as a subscript, groups named in the start or a bound, subscripts that are
numbers, and the length of a flat list of values.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from solver.blocks import Form, find_blocks, label_of
from solver.errors import InputError
from solver.expressions import LimitError, Limits
from solver.expressions.subscripts import Usage, may_be_block, usages
from solver.requests.errors import shorten
from solver.requests.unknowns import ByName, listed_size

Data = Mapping[str, Any]

_EXPANSION_PER_GROUP = 10
_LONGEST_NAME = 100  # it is repeated in the name of each element


def find_forms(
    names: Sequence[str],
    text: str | None,
    values: Sequence[Any],
    data: Data,
    limits: Limits,
    earlier: Sequence[str] = (),
    used_rows: Callable[[], Data] | None = None,
) -> dict[str, Form]:
    """For the names that are not single numbers. `used_rows` gives the data that make groups."""
    used = usages(text, names, limits) if text is not None and may_be_block(text, names) else {}
    stated = _stated_forms(values, earlier)
    if not used and not stated:
        return {}
    forms = {name: stated[name] for name in names if name in stated}
    unshaped = {name: usage for name, usage in used.items() if _is_open(forms.get(name))}
    if keys := group_keys(unshaped, lambda key: _is_column(data.get(key))):
        rows = data if used_rows is None else used_rows()
        labels = {key: _labels(rows[key]) for key in set(chain(*keys.values()))}
        _check_group_count(sum(len(labels[key]) for key in chain(*keys.values())), limits)
        for name, columns in keys.items():
            forms[name] = Form.by_group(label for key in columns for label in labels[key])
    forms |= {n: Form((u.length,)) for n, u in unshaped.items() if n not in forms and u.length}
    left = [name for name in unshaped if name not in forms]
    if len(left) == 1 and (spare := (listed_size(*values) or 0) - count_elements(names, forms)) > 0:
        forms[left[0]] = Form((1 + spare,))
    _check_names(forms, data)
    return forms


def _stated_forms(values: Sequence[Any], earlier: Sequence[str]) -> dict[str, Form]:
    """Those that the start, the bounds and an earlier job's variables give, whatever the text."""
    forms: dict[str, Form] = {}
    groups: dict[str, list[str]] = {}
    for given in values:
        while isinstance(given, ByName):
            for name, value in given.named.items():
                if type(value) is np.ndarray:
                    forms.setdefault(name, Form(value.shape))
                elif type(value) is dict and value:
                    groups.setdefault(name, []).extend(value)
            given = given.others
    if not (groups or earlier):
        return forms
    before = {name: block.form for name, block in find_blocks(earlier).items()}
    return {name: Form.by_group(labels) for name, labels in groups.items()} | before | forms


def group_keys(used: Mapping[str, Usage], is_column: Callable[[str], bool]) -> dict[str, list[str]]:
    """The columns that index each name, for the names that have any."""
    keys = {name: list(filter(is_column, usage.keys)) for name, usage in used.items()}
    return {name: columns for name, columns in keys.items() if columns}


def count_elements(names: Collection[str], forms: Mapping[str, Form]) -> int:
    if not forms:
        return len(names)
    return sum(forms[name].size if name in forms else 1 for name in names)


def _is_open(form: Form | None) -> bool:
    """Groups that were named may be only some of those in the data."""
    return form is None or form.labels is not None


def _is_column(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim == 1 and len(values) > 0


def _labels(column: np.ndarray[Any, Any]) -> list[str]:
    return list(map(label_of, dict.fromkeys(column.tolist())))


def _check_group_count(count: int, limits: Limits) -> None:
    """Before the groups are listed, which many variables on one long column would make slow."""
    if count > (most := limits.expansion // _EXPANSION_PER_GROUP):
        raise LimitError(
            f"The variables have {count:,} groups in all, and the expansion limit allows {most:,}. "
            "Group by a column with fewer distinct values.",
            limit="expansion",
        )


def _check_names(forms: Mapping[str, Form], data: Data) -> None:
    for name in forms:
        if name in data:
            message = f"{shorten(name)} is both a variable and data. Rename one of them."
            raise InputError("variables", message)
        if len(name) > _LONGEST_NAME:
            message = f"A variable with elements has a name of at most {_LONGEST_NAME} characters."
            raise InputError("variables", f"{message} Shorten {shorten(name)}.")
