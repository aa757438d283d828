"""What the Newton loop needs to know of a function."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "csc_array[np.float64]"
# Both triangles are filled. A sparse Hessian has sorted indices, stores its whole diagonal,
# and keeps one pattern for the life of its objective. A large one may be a
# `linalg.implicit.ImplicitMatrix`, which `linalg.matrices` handles as it does these.
Hessian: TypeAlias = "Array | Sparse"


class ConstantTerm(NamedTuple):
    """A number that is only added to a function, and a way to build the function without it."""

    value: float
    rest: Callable[[], "Objective"]


class Objective(Protocol):
    """A smooth function of a vector.

    Values that are not finite are returned, never raised. The caller may keep a gradient. It must
    not change a Hessian, which stays valid until the next call of the method that gave it.
    """

    @property
    def constant_hessian(self) -> bool:
        """True for a function known to be quadratic or linear."""

    @property
    def may_be_piecewise(self) -> bool:
        """False for a function known to be one formula throughout, with no branch and no kink."""

    @property
    def fits_data(self) -> bool:
        """True for a function of a table of data, whose Gauss-Newton model is worth its cost."""

    @property
    def gauss_newton(self) -> Callable[[Array], Hessian] | None:
        """For c + Σ w r(x)² with w ≥ 0, the semidefinite model 2 JᵀWJ of its Hessian."""

    @property
    def constant_term(self) -> ConstantTerm | None: ...

    def value_and_gradient(self, x: Array) -> tuple[float, Array]: ...

    def hessian(self, x: Array) -> Hessian: ...

    def residuals(self, x: Array) -> tuple[Array, Array] | None:
        """For c + ‖r(x)‖², r and its dense Jacobian, unless that is large and sparse."""


class CostlyObjective(Objective, Protocol):
    """A function that is paid for by the call, and so is asked for no more than is needed."""

    @property
    def lacks_gradient(self) -> bool: ...

    @property
    def lacks_hessian(self) -> bool: ...

    @property
    def counts_every_call(self) -> bool:
        """Its caller may rely on `nf` as the count of its calls, and on `maxcal` as their limit."""

    @property
    def precision(self) -> float:
        """The relative error of a value, as its author states it, or 0."""

    def allow_for(self, noise: float, scale: float) -> None:
        """Suit differences to this measured error, in values that vary on this scale."""

    def noise(self, value: float) -> float:
        """The error of such a value, as stated or as measured. 0 if it is exact to rounding."""

    def values(self, points: Iterable[Array]) -> Array: ...

    def product(self, x: Array, vector: Array) -> Array:
        """The Hessian times a vector, by differences."""

    def probe(self, x: Array) -> tuple[float, Array | None]:
        """One call: the value, and the gradient if that comes with it."""

    def gradient(self, x: Array, value: float | None, forward: bool) -> Array:
        """`forward` differences need the value. They cost half as much, and give fewer digits."""


class CostlyResiduals(CostlyObjective, Protocol):
    """A sum of squares, each of whose calls gives all the residuals."""

    def residual_values(self, x: Array) -> Array: ...

    def jacobian(self, x: Array, residuals: Array, forward: bool) -> Array: ...
