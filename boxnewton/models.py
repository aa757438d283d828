"""What an operator writes to serve an objective that no formula states."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["PythonModel"]

_Array: TypeAlias = NDArray[np.float64]
_Data: TypeAlias = Mapping[str, _Array]
_Bound: TypeAlias = float | Sequence[float | None] | dict[str, float] | _Array | None


@dataclass(frozen=True)
class PythonModel:
    """An objective written in Python, which a request names as its `model`.

    Each function takes the point and the problem's data, a mapping of names to arrays. Without
    `hessian`, the steps are quasi-Newton ones, and differences of the gradient, taken inside the
    bounds, confirm the end. The fields from `x0` on are defaults for the request's fields of
    the same names.
    """

    name: str
    _: KW_ONLY
    value: Callable[[_Array, _Data], float]
    gradient: Callable[[_Array, _Data], ArrayLike]
    hessian: Callable[[_Array, _Data], ArrayLike] | None = None
    description: str = ""
    x0: ArrayLike | dict[str, float] | None = None
    variables: Sequence[str] | None = None
    lower: _Bound = None
    upper: _Bound = None
    data: Mapping[str, ArrayLike] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    sense: Literal["minimize", "maximize"] = "minimize"
