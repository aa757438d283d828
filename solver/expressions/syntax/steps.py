"""What the parser gives: each statement as a flat list of steps for a stack machine.

A flat list needs no recursion however long a sum or a chain of powers is.

| Kind          | Detail                               | Takes from the stack   |
|---------------|--------------------------------------|------------------------|
| number        | its value                            |                        |
| name          | the name                             |                        |
| builtin       | the name after `np.` or `math.`      |                        |
| element       | a name and a literal index           |                        |
| terms         | signs, and the tokens that gave them | one value a sign       |
| prefix        | `-` or `not`                         | one value              |
| infix         | the operator                         | two values             |
| call          | a name and a count                   | that many              |
| list          | a count                              | that many              |
| index         | a `Subscript` for each axis          | a value, and the parts |
| transpose     |                                      | one value              |
| comprehension | a `Comprehension`                    |                        |
"""

from typing import Any, NamedTuple, TypeAlias

# Kind, the index of the token to blame for a fault, and detail.
Step: TypeAlias = tuple[str, int, Any]
# None for a plain index. For a slice, which of its start, stop and step are written.
Subscript: TypeAlias = tuple[bool, ...] | None


class Clause(NamedTuple):
    """`for name in steps`, or `if steps` when there is no name."""

    name: str | None
    steps: list[Step]


class Comprehension(NamedTuple):
    """`function(body clauses)`, or `[body clauses]` when there is no function."""

    function: str | None
    body: list[Step]
    clauses: list[Clause]


class Statement(NamedTuple):
    """A definition, or the final expression when there is no name."""

    name: str | None
    steps: list[Step]
    token: int
    end_token: int
