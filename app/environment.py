"""The settings as the solver's `Environment`, and the solver's limits by their settings' names."""

from functools import cache, partial
from typing import Any

from app.operator_models import load_models
from app.settings import Settings
from solver.expressions import Limits
from solver.models.model import Model
from solver.requests.environment import Environment
from solver.requests.errors import Refusal

_HESSIAN_SHARE = 3  # the limit counts a Hessian with its factor; the verdict needs more copies
_SETTING_OF_LIMIT = {
    "expression_bytes": "max_expression_bytes",
    "nesting": "max_nesting",
    "expansion": "max_expansion",
    "hessian_bytes": "max_worker_memory_mb",
    "variables": "max_variables",
    "time_limit": "max_time_limit",
    "batch": "max_batch",
    "queue": "max_queue",
    "models": "max_models",
    "model_bytes": "max_model_bytes",
}


def environment_of(settings: Settings) -> Environment:
    return Environment(
        limits=Limits(
            expression_bytes=settings.max_expression_bytes,
            nesting=settings.max_nesting,
            expansion=settings.max_expansion,
            hessian_bytes=settings.max_worker_memory_mb * 1_000_000 // _HESSIAN_SHARE,
        ),
        max_variables=settings.max_variables,
        max_time_limit=settings.max_time_limit,
        max_batch=settings.max_batch,
        load_models=partial(_load_once, tuple(settings.models)),
    )


@cache
def _load_once(modules: tuple[str, ...]) -> dict[str, Model]:
    return load_models(modules)


def limit_hint(setting: str) -> str:
    return f"The limit is set by BOXNEWTON_{setting.upper()}."


def naming_settings(refusal: Refusal) -> Refusal:
    """The refusal as a user is shown it, with the setting behind each limit that was passed."""
    return Refusal([_naming_setting(error) for error in refusal.errors])


def _naming_setting(error: dict[str, Any]) -> dict[str, Any]:
    if (setting := _SETTING_OF_LIMIT.get(error.get("limit", ""))) is None:
        return error
    return error | {"message": f"{error['message']} {limit_hint(setting)}", "limit": setting}
