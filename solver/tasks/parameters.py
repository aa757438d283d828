"""Sort the names in a fit's formula into columns and parameters."""

from collections.abc import Collection, Iterable

from solver.expressions import Limits
from solver.expressions.variables import VECTOR, infer_parameters, vector_use
from solver.fits.checking import read_sides
from solver.requests.errors import Refusal, shorten, suggest
from solver.requests.schemas import Fit
from solver.requests.unknowns import is_named_block, listed_size, names_in


def formula_of(fit: Fit) -> str:
    if fit.formula is None:
        raise Refusal.of("formula", "Give 'formula', such as \"y ~ a*exp(-k*t)\", or 'model'.")
    return fit.formula


def parameters(fit: Fit, data: Collection[str], limits: Limits) -> list[str] | None:
    """The fit's `variables`, or else those that its model implies. None means the vector x."""
    if fit.variables is not None:
        return fit.variables
    sides, named = read_sides(formula_of(fit), limits), set(names_in(*fit.values))
    in_model = sides.model_names
    unknown = infer_parameters(formula_of(fit), in_model, data, named.difference(data))
    # A misspelt column must not quietly become one more parameter.
    spelling = {name.casefold(): name for name in data if name not in in_model}
    for name in unknown:
        if len(name) > 1 and name.casefold() in spelling and name not in named:
            message = f"There is no column {shorten(name)}. {suggest(name, data)}"
            raise Refusal.of("formula", f"{message} If it is a parameter, list the 'variables'.")
    if not unknown or not any(name in data for name in in_model):
        raise Refusal.of(
            "formula",
            f"The model uses no {'column' if unknown else 'parameter'}. {listing(data)} Every "
            "other name is a parameter. If that is as meant, list the 'variables'.",
        )
    return None if unknown == [VECTOR] and _is_vector(fit, sides.formula.model, limits) else unknown


def _is_vector(fit: Fit, model: str, limits: Limits) -> bool:
    """Whether a lone parameter x stands for several, with no names for its elements."""
    if is_named_block(VECTOR, fit.values):
        return False
    if (size := listed_size(*fit.values)) is not None and size > 1:
        return True
    use = vector_use(model, limits)
    return use is not None and use.required


def listing(names: Iterable[str]) -> str:
    return f"The columns are {', '.join(map(shorten, list(names)[:30])) or 'missing'}."
