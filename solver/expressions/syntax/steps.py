"""What the parser gives: each statement as a flat list of steps for a stack machine.

A flat list needs no recursion however long a sum or a chain of powers is. Each step takes its
operands from the stack and leaves one value there.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

# None for a plain index. For a slice, which of its start, stop and step are written.
Subscript: TypeAlias = tuple[bool, ...] | None


@dataclass(slots=True)
class Step:
    token: int  # the index of the token to blame for a fault


@dataclass(slots=True)
class Number(Step):
    value: float


@dataclass(slots=True)
class Quoted(Step):
    text: str


@dataclass(slots=True)
class Name(Step):
    name: str


@dataclass(slots=True)
class Builtin(Step):
    """A name after `np.` or `math.`, which no name of the user's hides."""

    name: str


@dataclass(slots=True)
class Element(Step):
    """A name with a literal index, such as `x[3]`."""

    name: str
    index: int


@dataclass(slots=True)
class Terms(Step):
    """A sum. It takes one value for each sign."""

    signs: list[float]
    sign_tokens: list[int]


@dataclass(slots=True)
class Prefix(Step):
    operator: str


@dataclass(slots=True)
class Infix(Step):
    operator: str


@dataclass(slots=True)
class Call(Step):
    function: str
    count: int
    axis: int | None = None
    keepdims: bool = False


@dataclass(slots=True)
class Vector(Step):
    """A list of `count` numbers in square brackets."""

    count: int


@dataclass(slots=True)
class Index(Step):
    """It takes a value, and then each written part of each axis."""

    axes: list[Subscript]


@dataclass(slots=True)
class Transpose(Step):
    pass


class Clause(NamedTuple):
    """`for name in steps`, or `if steps` when there is no name."""

    name: str | None
    steps: list[Step]


@dataclass(slots=True)
class Comprehension(Step):
    """`function(body clauses)`, or `[body clauses]` when there is no function."""

    function: str | None
    body: list[Step]
    clauses: list[Clause]


def operand_count(step: Step) -> int:
    match step:
        case Terms(signs=signs):
            return len(signs)
        case Call(count=count) | Vector(count=count):
            return count
        case Index(axes=axes):
            return 1 + sum(1 if axis is None else sum(axis) for axis in axes)
        case Infix():
            return 2
        case Prefix() | Transpose():
            return 1
    return 0


class Statement(NamedTuple):
    """A definition, or the final expression when there is no name."""

    name: str | None
    steps: list[Step]
    token: int
    end_token: int
