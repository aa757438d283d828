"""Answer a job's asks with the caller's own functions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypedDict

from boxnewton._errors import refusal
from boxnewton._names import Json

Function = Callable[[Any], Any]
Map = Callable[[Function, Iterable[Any]], Iterable[Any]]


class FunctionFields(TypedDict, total=False):
    gradient: Function | Literal[True] | None
    hessian: Function | None
    residuals: bool
    map: Map


@dataclass(frozen=True)
class Functions:
    objective: Function
    gradient: Function | Literal[True] | None = None
    hessian: Function | None = None
    residuals: bool = False
    map: Map = map

    @property
    def form(self) -> str:
        if self.residuals and (self.gradient or self.hessian):
            raise TypeError("Residuals are differenced. Give them no gradient and no hessian.")
        if self.hessian and not self.gradient:
            raise TypeError("A hessian needs a gradient too.")
        if self.gradient:
            return "hessian" if self.hessian else "gradient"
        return "residuals" if self.residuals else "value"

    def tell(self, ask: Json) -> Json:
        # Made of the functions alone, so that it pickles for a pool of processes.
        evaluate = partial(_evaluate, self.objective, self.gradient, self.residuals)
        if ask["hessian"]:
            if self.hessian is None:
                raise TypeError("This job asks for Hessians. Give the hessian that it began with.")
            evaluate = partial(_evaluate_hessian, self.hessian)
        answers = list(self.map(evaluate, ask["points"]))
        return {"ask": ask["id"]} | {name: [one[name] for one in answers] for name in answers[0]}


def _evaluate(
    objective: Function,
    gradient: Function | Literal[True] | None,
    residuals: bool,
    point: list[float],
) -> Json:
    value = objective(_numbers(point))
    if residuals:
        return {"residuals": None if value is None else _numbers(value).ravel().tolist()}
    told = {}
    if gradient is True:
        if not (isinstance(value, tuple | list) and len(value) == 2):
            raise refusal("objective", "With gradient=True it must return (value, gradient).")
        value, slopes = value
        told["g"] = _numbers(slopes).ravel().tolist()
    elif gradient is not None:
        told["g"] = _numbers(gradient(_numbers(point))).ravel().tolist()
    if (f := _numbers(value)).size != 1:
        advice = "If they are residuals, say residuals=True."
        raise refusal("objective", f"It must return one number, not {f.size}. {advice}")
    return {"f": f.item(), **told}


def _evaluate_hessian(hessian: Function, point: list[float]) -> Json:
    matrix = hessian(_numbers(point))
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    return {"hessian": _numbers(dense, least_axes=2).tolist()}


def _numbers(given: Any, least_axes: int = 0) -> Any:
    import numpy as np  # which a client of formulas never loads

    return np.array(given, dtype=np.float64, ndmin=least_axes)
