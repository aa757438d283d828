"""What a text's subscripts say of the shapes of its variables."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from solver.blocks import find_blocks
from solver.expressions.base.limits import Limits
from solver.expressions.graph.operations import FUNCTIONS, Op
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

_BEFORE_BRACKET = re.compile(r"\b(\w+)\[")
_SEVERAL = 2  # the length implied by a slice, a computed index or a product
_LONGEST = 2**52  # an index may be written 1e300, but a length must stay exact in JSON


@dataclass(slots=True)
class Usage:
    """How a text uses one name."""

    indices: set[int] = field(default_factory=set)  # those written as numbers, as in p[0]
    keys: dict[str, None] = field(default_factory=dict)  # the names in a[group], in order
    whole: bool = False  # it stands somewhere with no such number as its index
    min_length: int = 0  # 0 if nothing is done with it that a number could not bear

    @property
    def length(self) -> int | None:
        """If it is used only as p[0], p[1] and so on, with no gap."""
        is_told = self.indices and not self.whole and max(self.indices) < len(self.indices)
        return len(self.indices) if is_told else None


def usages(text: str, names: Collection[str], limits: Limits) -> dict[str, Usage]:
    """For those of the names that the text treats as more than a number."""
    found: defaultdict[str, Usage] = defaultdict(Usage)
    for steps, hidden in runs(text, limits):
        _note(steps, found, hidden)
    return {name: found[name] for name in names if name in found and found[name].min_length}


def may_be_block(text: str, names: Collection[str]) -> bool:
    """A quick test, which spares most texts the reading of their usages."""
    if "@" in text or "len" in text.lower() or "for" in text:
        return True
    if "[" not in text:
        return False
    words = _BEFORE_BRACKET.findall(text)
    is_plain = text.isascii() and len(words) == text.count("[")  # no space or backtick before one
    return not (is_plain and frozenset(names).isdisjoint(words))


def group_columns(text: str, variables: Sequence[str] | None, limits: Limits) -> list[str]:
    """The names that pick the groups of these variables, as `group` does in a[group]."""
    blocks = find_blocks(variables or ())
    grouped = [name for name, block in blocks.items() if block.form.labels is not None]
    used = usages(text, grouped, limits).values() if grouped else ()
    return list(dict.fromkeys(key for usage in used for key in usage.keys))


def runs(text: str, limits: Limits) -> Iterator[tuple[list[Step], frozenset[str | None]]]:
    """The steps of each statement and of each part of a loop, and the loops' names there."""
    for statement in parse(text, limits):
        yield from _runs(statement.steps, frozenset())


def _runs(
    steps: list[Step], hidden: frozenset[str | None]
) -> Iterator[tuple[list[Step], frozenset[str | None]]]:
    yield steps, hidden
    for loop in steps:
        if isinstance(loop, Comprehension):
            within = hidden
            for clause in loop.clauses:
                yield from _runs(clause.steps, within)
                within |= {clause.name}
            yield from _runs(loop.body, within)


def _note(steps: list[Step], found: defaultdict[str, Usage], hidden: Collection[object]) -> None:
    names: dict[int, str] = {}  # by token

    def needs(token: int, length: int = _SEVERAL) -> Usage:
        usage = found[names[token]] if token in names else Usage()
        usage.min_length = max(usage.min_length, length)
        return usage

    for at, step in enumerate(steps):
        # Not `match`, which takes several times as long, and most steps are of no interest.
        if type(step) is Name:
            if step.name not in hidden:
                names[step.token] = step.name
                found[step.name].whole = True
        elif type(step) is Infix:
            if step.operator == "@":
                needs(step.token - 1)
                needs(step.token + 1)
        elif type(step) is Element:
            if step.name not in hidden:
                usage = found[step.name]
                usage.indices.add(step.index)
                usage.min_length = max(usage.min_length, step.index + 1)
        elif type(step) is Index and step.axes != [None]:
            needs(step.token - 1)
        elif type(step) is Index:
            before = steps[max(at - 3, 0) : at]
            usage = needs(step.token - 1, _length_for_index(before, step.token - 1))
            if type(key := before[-1]) is Name and key.token == step.token + 1 in names:
                usage.keys[key.name] = None
        elif type(step) is Call:
            if FUNCTIONS.get(step.function.lower()) is Op.LEN and step.count == 1:
                needs(steps[at - 1].token if type(steps[at - 1]) is Name else -1)
        elif type(step) is Comprehension:
            first, *others = step.clauses[0].steps
            if type(first) is Name and not others and first.name not in hidden:
                names[first.token] = first.name
                needs(first.token)


def _length_for_index(before: list[Step], base: int) -> int:
    """`before` ends with the steps of an index of the name at the token `base`."""
    match before:
        case [*_, Name(token=token), Number(value=index)] if token == base:
            return int(min(index, _LONGEST)) + 1
        case [Name(token=token), Number(value=index), Prefix(operator="-")] if token == base:
            return int(min(index, _LONGEST)) or 1
    return _SEVERAL
