"""Variables that hold several numbers: vectors, matrices, and those with one for each group.

Everywhere `x` is flat, and `variables` names its elements, as b, w[0], W[0,1] and a["control"].
Those names are all that is kept of a block, so it is written and found again here.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, count, islice, product
from typing import Any, NamedTuple

from solver.objective import Array

_GROUP_ELEMENT = re.compile(r'(.+?)\["(.*)"\]', re.DOTALL)
_ESCAPED = re.compile(r"""\\(["'\\])""")


class Form(NamedTuple):
    """The shape of a block. One by group is a vector, with a label for each element."""

    shape: tuple[int, ...]
    labels: tuple[str, ...] | None = None

    @classmethod
    def by_group(cls, labels: Iterable[str]) -> "Form":
        distinct = tuple(dict.fromkeys(labels))
        return cls((len(distinct),), distinct)

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Block(NamedTuple):
    start: int
    form: Form

    @property
    def places(self) -> slice:
        return slice(self.start, self.start + self.form.size)


def quote_text(text: str) -> str:
    """As an expression writes it."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def unescape(quoted: str) -> str:
    """What stands between quotes. A backslash escapes only a quote or a backslash."""
    return _ESCAPED.sub(r"\1", quoted) if "\\" in quoted else quoted


def label_of(cell: str | float) -> str:
    """The group of a cell. That of the number 2.0 is "2"."""
    return cell if isinstance(cell, str) else repr(cell + 0.0).removesuffix(".0")


def element_names(names: Iterable[str], forms: Mapping[str, Form]) -> list[str]:
    """The names, with each block's replaced by those of its elements, row by row."""
    return list(chain.from_iterable(_elements(name, forms.get(name)) for name in names))


def _elements(name: str, form: Form | None) -> list[str]:
    if form is None:
        return [name]
    if form.labels is not None:
        return [f"{name}[{quote_text(label)}]" for label in form.labels]
    if len(form.shape) == 1:
        return [f"{name}[{index}]" for index in range(form.size)]
    return [f"{name}[{row},{column}]" for row, column in product(*map(range, form.shape))]


def find_blocks(variables: Sequence[str]) -> Mapping[str, Block]:
    """The runs of names that `element_names` could have written. Other names stand for numbers."""
    return _blocks_of(tuple(variables))


@lru_cache(maxsize=1)  # each start, bound, check and result of one request asks again
def _blocks_of(variables: tuple[str, ...]) -> dict[str, Block]:
    blocks: dict[str, Block] = {}
    end = 0
    for start in [index for index, name in enumerate(variables) if name[-1:] == "]"]:
        if start >= end and (found := _block_at(variables, start)):
            name, form = found
            blocks.setdefault(name, Block(start, form))
            end = start + form.size
    for name in blocks.keys() & variables if blocks else ():
        del blocks[name]
    return blocks


def _block_at(variables: Sequence[str], start: int) -> tuple[str, Form] | None:
    def run(expected: Iterator[str]) -> int:
        end = start
        while end < len(variables) and variables[end] == next(expected):
            end += 1
        return end - start

    first = variables[start]
    if first.endswith("[0]"):
        name = first.removesuffix("[0]")
        return name, Form((run(f"{name}[{index}]" for index in count()),))
    if first.endswith("[0,0]"):
        name = first.removesuffix("[0,0]")
        width = run(f"{name}[0,{column}]" for column in count())
        size = run(f"{name}[{index // width},{index % width}]" for index in count())
        return name, Form((size // width, width))
    if not (first.endswith('"]') and (match := _GROUP_ELEMENT.fullmatch(first))):
        return None
    name, labels = match[1], []
    opening = f'{name}["'
    for element in map(variables.__getitem__, range(start, len(variables))):
        if not (element.startswith(opening) and element.endswith('"]')):
            break
        labels.append(unescape(element[len(opening) : -2]))
    return name, Form((len(labels),), tuple(labels))


def values_by_name(variables: Sequence[str] | None, x: Array) -> dict[str, Any]:
    """A flat array by name: a float, an array, or floats by group. The arrays are views of it."""
    if variables is None:
        return {"x": x}
    values: dict[str, Any] = {}
    end = 0
    for name, block in find_blocks(variables).items():
        values.update(zip(variables[end : block.start], x[end : block.start].tolist(), strict=True))
        (shape, labels), own, end = block.form, x[block.places], block.places.stop
        if labels is None:
            values[name] = own.reshape(shape)
        else:
            values[name] = dict(zip(labels, own.tolist(), strict=True))
    values.update(zip(islice(variables, end, None), x[end:].tolist(), strict=True))
    return values
