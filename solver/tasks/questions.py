"""The fields in which a request asks about its minimum: `confidence`, `intervals` and `derived`."""

from solver.expressions import Limits, free_names
from solver.fits.questions import DEFAULT_CONFIDENCE, Questions, check_derived
from solver.requests.errors import Refusal, refusing
from solver.requests.schemas import Optimization, Request
from solver.tasks.columns import with_times_as_numbers
from solver.tasks.scopes import Scope


def questions_of(
    request: Request, definitions: str, size: int, scope: Scope, limits: Limits
) -> Questions:
    derived = None
    if request.derived:
        texts = {
            name: with_times_as_numbers(text, scope.scales, f"derived.{name}")
            for name, text in request.derived.items()
        }
        with refusing("derived"):
            derived = check_derived(texts, definitions, size, scope.variables, scope.data, limits)
    confidence = request.confidence or DEFAULT_CONFIDENCE
    return Questions(confidence, request.intervals == "profile", derived)


def check_statistics(request: Optimization, has_residuals: bool = False) -> None:
    """Questions can be answered only where it is known what the objective is."""
    if has_residuals and request.statistics is not None:
        raise Refusal.of("statistics", "Residuals get those of a fit unasked. Remove it.")
    if request.statistics == "chi_squared" and request.sense == "maximize":
        message = 'A chi-squared is minimized. Remove sense, or say "likelihood".'
        raise Refusal.of("statistics", message)
    if has_residuals or request.statistics is not None:
        return
    for field in ("derived", "intervals", "confidence"):
        if getattr(request, field):
            raise Refusal.of(
                field,
                f"{field} needs to know what the objective is. "
                'Add statistics: "likelihood" or "chi_squared".',
            )


def check_syntax(request: Request, limits: Limits, **others: str | None) -> None:
    """Of `derived` and some other texts, where their names cannot be checked yet."""
    derived = {f"derived.{name}": text for name, text in (request.derived or {}).items()}
    for field, text in (others | derived).items():
        if text is not None:
            with refusing(field):
                free_names(text, limits)
