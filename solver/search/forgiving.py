"""A Python function as a search calls it: far from where its author had in mind."""

from typing import Any

from solver.callables import CallableObjective, Function
from solver.errors import InputError
from solver.objective import Array


class Forgiving:
    """Where it raises as `math.log(-1)` and `math.exp(1000)` do, it counts as undefined."""

    def __init__(self, objective: CallableObjective) -> None:
        self._objective = objective.guarded(self._forgiven)
        self.first_error: Exception | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._objective, name)

    def _forgiven(self, function: Function, undefined: Function) -> Function:
        def call(x: Array) -> Any:
            try:
                return function(x)
            except InputError:
                raise
            except (ArithmeticError, ValueError) as error:
                self.first_error = self.first_error or error
                return undefined(x)

        return call
