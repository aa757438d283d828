"""A single fit, checked, with all that its request asks about it."""

from dataclasses import dataclass, replace

from solver.expressions import Check, Limits, check
from solver.fits.checking import CheckedFit, Noise, build_fit
from solver.fits.new_rows import NewRows, check_new_rows
from solver.fits.questions import Questions
from solver.models.model import Model
from solver.objective import Array
from solver.requests.errors import refusing
from solver.requests.schemas import Fit
from solver.tables.times import TimeScale
from solver.tasks.columns import with_times_as_numbers
from solver.tasks.parameters import formula_of
from solver.tasks.questions import questions_of
from solver.tasks.scopes import Scope


@dataclass(frozen=True, slots=True)
class AskedFit:
    """`scales` and `aliases` say how its columns were written, for those of a prediction."""

    fit: CheckedFit
    questions: Questions
    scales: dict[str, TimeScale]
    aliases: dict[str, str]
    new_rows: NewRows | None = None

    @property
    def warnings(self) -> list[str]:
        return self.fit.warnings

    def with_convention(self, model: Model | None) -> "AskedFit":
        if model is None or model.convention is None:
            return self
        return replace(self, fit=replace(self.fit, convention=model.convention))

    def read_rows(self, given: dict[str, Array]) -> NewRows:
        with refusing("predict"):
            return check_new_rows(self.fit, given, self.scales, self.aliases)


def check_fit(
    request: Fit, size: int, scope: Scope, limits: Limits, checker: Check = check
) -> AskedFit:
    """Its data are those of the scope, not of the request."""

    def dated(text: str, field: str) -> str:
        return with_times_as_numbers(text, scope.scales, field)

    noise = Noise(
        request.loss or "squares",
        request.sigma and dated(request.sigma, "sigma"),
        request.trials and dated(request.trials, "trials"),
        bool(request.absolute_sigma),
    )
    formula = dated(formula_of(request), "formula")
    fit = build_fit(formula, scope.variables, size, scope.data, noise, limits, checker)
    used = scope._replace(data=scope.data | fit.data)
    questions = questions_of(request, fit.formula.definitions, size, used, limits)
    return AskedFit(fit, questions, dict(scope.scales), dict(scope.own_names))
