"""The kind of request whose function only its client can evaluate, and what it has told of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from solver.fits.questions import Questions
from solver.models.model import Model
from solver.newton.bounds import Bounds
from solver.newton.options import check_precision
from solver.objective import Array, Objective
from solver.requests.environment import Context, Environment
from solver.requests.errors import Refusal, refusing
from solver.requests.schemas import Optimization
from solver.tasks.questions import check_statistics, questions_of
from solver.tasks.scopes import Scope, function_scope
from solver.tasks.task import Kind

Form = Literal["value", "gradient", "hessian", "residuals"]

# A step in any other form takes n² numbers, which at 1,000 is a fifth of a job's default bytes.
MOST_VARIABLES, MOST_WITH_GRADIENT = 1000, 100_000


class ExternalProblem(Optimization):
    """A function that the client evaluates itself, at the points that the job asks for."""

    external: Form
    """What the client can give. For `residuals` the sum of their squares is minimized."""
    precision: float | None = None
    """The relative error of a value, such as 1e-6 for six digits. By default, that of rounding."""


@dataclass(frozen=True, slots=True)
class ClientFunction:
    form: Form
    statistics: str | None
    questions: Questions
    precision: float | None
    warnings: list[str] = field(default_factory=list)


class ExternalKind(Kind):
    """Its tasks are solved by `told.solve_with`, which is given a way to reach the client."""

    name = "external"
    schema = ExternalProblem
    text_field = "external"

    def for_model(self, model_kind: str) -> Kind:
        raise Refusal.of("model", "Give either 'external' or 'model', not both.")

    def scope(self, request: ExternalProblem, context: Context, environment: Environment) -> Scope:
        return function_scope(request, context, environment)

    def text_of_unknowns(self, request: ExternalProblem, environment: Environment) -> None:
        return None

    def maximizes(self, request: ExternalProblem) -> bool:
        return request.sense == "maximize"

    def check(
        self,
        request: ExternalProblem,
        size: int,
        scope: Scope,
        model: Model | None,
        environment: Environment,
    ) -> ClientFunction:
        if size > (MOST_WITH_GRADIENT if request.external == "gradient" else MOST_VARIABLES):
            raise Refusal.of(
                "x0",
                f"An external function takes up to {MOST_WITH_GRADIENT:,} variables as a "
                f"'gradient', and otherwise {MOST_VARIABLES:,}, not {size:,}. "
                "Use an 'objective', or boxnewton.minimize.",
            )
        if request.external == "residuals" and self.maximizes(request):
            raise Refusal.of("sense", "Squares of residuals are minimized. Remove 'sense'.")
        check_statistics(request, request.external == "residuals")
        questions = questions_of(request, "", size, scope, environment.limits)
        with refusing("precision"):
            check_precision(request.precision, getattr(request.options, "method", None))
        return ClientFunction(request.external, request.statistics, questions, request.precision)

    def objective(self, function: Any, bounds: Bounds, environment: Environment) -> Objective:
        raise Refusal.of("external", "Only a job can ask its client. Send this to /v1/solve.")

    def check_model(self, model: Any, environment: Environment) -> None:
        raise Refusal.of("external", "A model has no client to ask. Send this to /v1/solve.")


EXTERNAL = ExternalKind()


class Answer(NamedTuple):
    """What was told of one point. NaN is undefined."""

    f: float = math.nan
    g: Array | None = None
    hessian: Array | None = None
    residuals: Array | None = None


class KnownPoints:
    """All that was told, so that nothing is asked twice. `ask` must `add` its points."""

    def __init__(self, ask: Callable[[Array, bool], None], maximize: bool) -> None:
        self.ask = ask
        self.best: tuple[Array, float, Array | None] | None = None
        self.rows: int | None = None
        self._sign = -1 if maximize else 1
        self._answers: dict[bytes, Answer] = {}

    def __len__(self) -> int:
        return len(self._answers)

    def has(self, x: Array, hessian: bool = False) -> bool:
        answer = self._answers.get(key_of(x))
        return answer is not None and not (hessian and answer.hessian is None)

    def at(self, x: Array, hessian: bool = False) -> Answer:
        if not np.isfinite(x).all():  # a step overflowed, and JSON has no such point
            matrix = np.broadcast_to(math.nan, (x.size, x.size))
            return Answer(math.nan, x * math.nan, matrix, np.array([math.nan]))
        if not self.has(x):
            self.ask(x[None], False)
        if not self.has(x, hessian):  # so an ask for a Hessian needs nothing else
            self.ask(x[None], True)
        return self._answers[key_of(x)]

    def ask_together(self, points: list[Array]) -> None:
        wanted = {key_of(x): x for x in points if not self.has(x) and np.isfinite(x).all()}
        if wanted:
            self.ask(np.array(list(wanted.values())), False)

    def add(self, points: Array, answers: list[Answer]) -> None:
        for x, answer in zip(points, answers, strict=True):
            if (earlier := self._answers.get(key_of(x))) is not None:
                self._answers[key_of(x)] = earlier._replace(hessian=answer.hessian)
                continue
            if (residuals := answer.residuals) is not None and np.isfinite(residuals).all():
                self.rows = residuals.size
                with np.errstate(over="ignore"):
                    answer = answer._replace(f=float(residuals @ residuals))
            self._answers[key_of(x)] = answer
            if self._sign * answer.f < (self._sign * self.best[1] if self.best else math.inf):
                self.best = x, answer.f, answer.g


def key_of(x: Array) -> bytes:
    return (x + 0.0).tobytes()  # -0.0 is 0.0
