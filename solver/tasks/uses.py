"""The names that a fit's texts use, and whether as quantities or only as labels."""

from collections.abc import Collection, Mapping

from solver.expressions import Limits
from solver.expressions.syntax.tokens import tokenize
from solver.fits.checking import read_sides
from solver.fits.programs import Beside
from solver.requests.errors import refusing
from solver.requests.schemas import Fit
from solver.tasks.parameters import formula_of

QUOTES = ("'", '"')


def aliases_of(fit: Fit) -> dict[str, list[str]]:
    """Each name in `columns`, with its column or its replicates."""
    given: dict[str, str | list[str]] = dict(fit.columns or {})
    return {alias: [own] if isinstance(own, str) else own for alias, own in given.items()}


def aliased_columns(fit: Fit) -> list[str]:
    return [column for columns in aliases_of(fit).values() for column in columns]


def wanted_names(fit: Fit, limits: Limits) -> tuple[list[str], list[str]]:
    """The names that must be data, and those that are parameters unless they are data."""
    with refusing("formula"):
        sides = read_sides(formula_of(fit), limits)
    in_sigma = _names_beside(fit, limits)
    aliases = fit.columns or {}
    taken = {*(fit.variables or ()), *aliases}
    certain = {*sides.response_names, *(name for name in in_sigma if name not in sides.model_names)}
    names = [
        name for name in (*sides.response_names, *sides.model_names, *in_sigma) if name not in taken
    ]
    optional = [n for n in names if fit.variables is None and n.isidentifier() and n not in certain]
    required = [name for name in names if name not in optional]
    required += [name for name in _by(fit) if name not in aliases]
    return [*required, *aliased_columns(fit)], optional


def used_names(fit: Fit, limits: Limits) -> list[str]:
    with refusing("formula"):
        sides = read_sides(formula_of(fit), limits)
    return [*sides.response_names, *sides.model_names, *_names_beside(fit, limits), *_by(fit)]


def derived_names(fit: Fit, limits: Limits) -> list[str]:
    """Those in the derived quantities that may be columns."""
    derived = fit.derived or {}
    names = _names_of({f"derived.{name}": text for name, text in derived.items()}, fit, limits)
    return [name for name in names if name not in derived and name not in (fit.variables or ())]


def quantities(fit: Fit, limits: Limits) -> list[str]:
    """The names that the fit computes with. Any other only labels rows, and may stay text."""
    names = {*used_names(fit, limits), *derived_names(fit, limits)}
    texts = (formula_of(fit), fit.sigma, fit.trials, *(fit.derived or {}).values())
    found = []
    for text in filter(None, texts):
        tokens = ["", "", *tokenize(text), ""]
        for at, token in enumerate(tokens):
            name = name_in(token)
            if name in names and not _is_label(*tokens[at - 2 : at], *tokens[at + 1 : at + 3]):
                found.append(name)
    return list(dict.fromkeys(found))


def quantity_columns(fit: Fit, limits: Limits) -> Collection[str]:
    """The quantities, with each alias replaced by its columns."""
    aliases = aliases_of(fit)
    return [column for name in quantities(fit, limits) for column in aliases.get(name, [name])]


def _by(fit: Fit) -> list[str]:
    return [] if fit.by is None else [fit.by]


def _names_beside(fit: Fit, limits: Limits) -> list[str]:
    """Those in the fields that weigh each row."""
    return _names_of({"sigma": fit.sigma, "trials": fit.trials}, fit, limits)


def _names_of(texts: Mapping[str, str | None], fit: Fit, limits: Limits) -> list[str]:
    with refusing("formula"):
        definitions = read_sides(formula_of(fit), limits).formula.definitions
        found = [Beside.read(field, t, definitions, limits) for field, t in texts.items() if t]
    return [name for beside in found for name in beside.names]


def _is_label(earlier: str, before: str, after: str, later: str) -> bool:
    """Whether a name between these tokens is a group, or is matched with quoted text."""
    sides = ((before, earlier), (after, later))
    is_matched = any(sign in ("==", "!=") and other[:1] in QUOTES for sign, other in sides)
    return is_matched or (before == "[" and after in ("]", ",")) or (before, after) == (",", "]")


def name_in(token: str) -> str:
    return token.strip("`") if token[:1] == "`" else token.partition("[")[0]
