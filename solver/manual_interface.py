"""`e04lb`: the arguments, callbacks and outputs of the routine's manual."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.callables.outputs import as_shape
from solver.errors import InputError, Stop
from solver.newton.bounds import Bounds, Side, resolve_bounds
from solver.newton.options import Options, check_options, check_size
from solver.newton.records import Iteration
from solver.newton.run import solve
from solver.objective import Array
from solver.requests.arguments import start_point

Funct = Callable[[Array], Sequence[Any]]
H = Callable[[Array, Array], Sequence[Any]]
Monit = Callable[[Array, float, Array, NDArray[np.int64], float, float, bool, int, int], object]


@dataclass(frozen=True, slots=True)
class Outputs:
    """The manual's outputs, then the verdict. With `ifail` 1, only `message` has a value."""

    ifail: int
    message: str
    success: bool = False
    x: Array | None = None
    f: float | None = None
    g: Array | None = None
    bl: Array | None = None
    bu: Array | None = None
    istate: NDArray[np.int64] | None = None
    hesl: Array | None = None
    hesd: Array | None = None
    niter: int = 0
    nf: int = 0


def e04lb(
    n: int,
    funct: Funct,
    h: H,
    monit: Monit | None = None,
    iprint: int = 1,
    maxcal: int | None = None,
    eta: float | None = None,
    xtol: float = 0.0,
    stepmx: float = 1e5,
    ibound: int = 0,
    bl: Side = None,
    bu: Side = None,
    x: ArrayLike | None = None,
) -> Outputs:
    """Minimize F from x. The arguments are in the manual's order, and none of them is changed.

        funct(xc) -> fc, gc
        h(xc, gc) -> fhesl, fhesd    the strict lower triangle row by row, and the diagonal
        monit(xc, fc, gc, istate, gpjnrm, cond, posdef, niter, nf)

    `funct` and `h` may return `iflag` as a third value. A negative one ends the run as `ifail`.
    """
    options = Options("e04lb", xtol, eta, stepmx, maxcal, iprint, factors=True)
    try:
        start, bounds = _checked(n, x, ibound, bl, bu)
        check_options(options)
        check_size(options, n)
    except InputError as error:
        field = {"lower": "bl", "upper": "bu"}.get(error.field, error.field)
        return Outputs(ifail=1, message=f"{field}: {error.message}")
    listener = None if monit is None else partial(_call_monit, monit)
    result = solve(_ManualObjective(funct, h), start, bounds, options, monit=listener)
    return Outputs(
        ifail=result.ifail,
        message=" ".join([result.message, *result.warnings]),
        success=result.success,
        x=result.x,
        f=result.f,
        g=result.g,
        bl=result.lower,
        bu=result.upper,
        istate=result.istate,
        hesl=result.hesl,
        hesd=result.hesd,
        niter=result.niter,
        nf=result.nf,
    )


def _checked(n: int, x: ArrayLike | None, ibound: int, bl: Side, bu: Side) -> tuple[Array, Bounds]:
    if n < 1:
        raise InputError("n", f"must be at least 1, not {n}")
    if x is None:
        raise InputError("x", "is missing: give the starting point")
    start = start_point(x, "x")
    if start.size != n:
        raise InputError("x", f"has {start.size} values, but n is {n}")
    # With these, bl and bu are outputs only, so a caller may well pass arrays that hold nothing.
    if ibound in (1, 2, 4):
        bl = bu = None
    return start, resolve_bounds(n, bl, bu, ibound)


def _call_monit(monit: Monit, at: Iteration) -> None:
    x, g = at.x.copy(), at.g.copy()
    monit(x, at.f, g, at.istate.copy(), at.gpjnrm, at.cond, at.posdef, at.niter, at.nf)


class _ManualObjective:
    constant_hessian = False
    may_be_piecewise = True
    fits_data = False
    gauss_newton = None
    constant_term = None

    def __init__(self, funct: Funct, h: H) -> None:
        self._funct = funct
        self._h = h
        self._gradients: dict[int, Array] = {}

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        fc, gc = _two_values("funct", self._funct(x.copy()))
        gradient = as_shape("funct's gc", gc, x.shape)
        # h is owed the gradient at its point, which need not be the last one tried.
        self._gradients[id(x)] = gradient
        weakref.finalize(x, self._gradients.pop, id(x), None)
        return float(as_shape("funct's fc", fc, ())), gradient

    def residuals(self, x: Array) -> None:
        return None

    def hessian(self, x: Array) -> Array:
        fhesl, fhesd = _two_values("h", self._h(x.copy(), self._gradients[id(x)].copy()))
        matrix = np.diag(as_shape("h's fhesd", fhesd, x.shape))
        rows, columns = np.tril_indices(x.size, -1)
        # The manual's array may be longer than the triangle, and has one element when n is 1.
        triangle = as_shape("h's fhesl", np.ravel(fhesl)[: rows.size], rows.shape)
        matrix[rows, columns] = matrix[columns, rows] = triangle
        return matrix


def _two_values(name: str, returned: Sequence[Any]) -> tuple[Any, Any]:
    if not (isinstance(returned, tuple | list) and len(returned) in (2, 3)):
        raise InputError(name, "must return two values, and may add iflag as a third")
    if len(returned) == 3 and returned[2] < 0:
        raise Stop(int(returned[2]))
    return returned[0], returned[1]
