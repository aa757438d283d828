"""How much an expression may ask for."""

from dataclasses import dataclass

from solver.expressions.base.errors import Fault

# Work that Python does one piece at a time is charged as if it were this many array elements,
# so that the expansion limit bounds the time of a check as well as its memory.
CHARACTER_COST = 10
VECTOR_COST = 100
UNROLLED_STEP_COST = 1_000

_USE_LESS = "Use shorter ranges, less data, or whole vectors in place of loops."


@dataclass(frozen=True)
class Limits:
    """An expression past any of these is refused with a `LimitError`."""

    expression_bytes: int = 2_000_000
    nesting: int = 200
    expansion: int = 50_000_000
    hessian_bytes: int = 1_000_000_000


DEFAULT_LIMITS = Limits()


class Budget:
    """What is left of the expansion limit. Work is paid for before it is done."""

    def __init__(self, expansion: int) -> None:
        self._expansion = expansion
        self._spent = 0.0

    def spend(self, elements: float, remedy: str = _USE_LESS) -> None:
        self._spent += elements
        if self._spent > self._expansion:
            raise Fault(
                f"The expression expands to more than {self._expansion:,} elements, the expansion "
                f"limit. {remedy}",
                limit="expansion",
            )
