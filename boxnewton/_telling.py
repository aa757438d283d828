"""Answer a job's asks with the caller's own functions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypedDict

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
        hessian = self.hessian if ask["hessian"] else None
        # Made of the functions alone, so that it pickles for a pool of processes.
        evaluate = partial(_evaluate, self.objective, self.gradient, hessian, self.residuals)
        answers = list(self.map(evaluate, ask["points"]))
        return {"ask": ask["id"]} | {name: [one[name] for one in answers] for name in answers[0]}


def _evaluate(
    objective: Function,
    gradient: Function | Literal[True] | None,
    hessian: Function | None,
    residuals: bool,
    point: list[float],
) -> Json:
    import numpy as np  # which a client of formulas never loads

    def numbers(returned: Any) -> Any:
        return np.asarray(returned, dtype=np.float64)

    value = objective(np.array(point))
    if residuals:
        return {"residuals": None if value is None else numbers(value).ravel().tolist()}
    told = {}
    if gradient is True:
        value, slopes = value
        told["g"] = numbers(slopes).ravel().tolist()
    elif gradient is not None:
        told["g"] = numbers(gradient(np.array(point))).ravel().tolist()
    if hessian is not None:
        matrix = hessian(np.array(point))
        dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
        told["hessian"] = np.atleast_2d(numbers(dense)).tolist()
    return {"f": numbers(value).item(), **told}
