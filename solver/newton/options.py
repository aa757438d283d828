"""The options of a run, their constraints and their defaults."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "e04lb"]


@dataclass(frozen=True, slots=True)
class Options:
    """None stands for the method's default."""

    method: Method = "auto"
    xtol: float | None = None
    eta: float | None = None
    stepmx: float | None = None
    maxcal: int | None = None
    iprint: int = 1
    time_limit: float | None = None
    factors: bool = False
