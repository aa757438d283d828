"""What to write in place of a function or a name that is unknown."""

from collections.abc import Collection
from itertools import islice

from solver.expressions.graph.operations import FUNCTIONS
from solver.expressions.syntax.diagnostics import shown
from solver.expressions.syntax.names import quote_name
from solver.expressions.syntax.spelling import nearest, nearest_function

_MOST_LISTED = 8
# Functions of NumPy, SciPy, R, MATLAB and spreadsheets, and the same in this language.
_RECIPES = {
    "if ifelse iif": "where(condition, p, q)",
    "absolute": "abs(a)",
    "sgn": "sign(a)",
    "relu": "maximum(a, 0)",
    "sqr": "a^2 for a square, or sqrt(a) for a root",
    "exp2": "2^a",
    "exp10": "10^a",
    "lg": "log10(a) or log2(a)",
    "logaddexp": "a + softplus(b - a)",
    "sec": "1/cos(a)",
    "csc cosec": "1/sin(a)",
    "cot": "1/tan(a)",
    "sech": "1/cosh(a)",
    "csch": "1/sinh(a)",
    "coth": "1/tanh(a)",
    "sind": "sin(a*pi/180)",
    "cosd": "cos(a*pi/180)",
    "tand": "tan(a*pi/180)",
    "radians deg2rad": "a*pi/180",
    "degrees rad2deg": "a*180/pi",
    "dnorm normpdf": "exp(-((a - mean)/sd)^2/2)/(sd*sqrt(2*pi))",
    "erfinv": "ndtri((1 + a)/2)/sqrt(2)",
    "factorial fact": "gamma(n + 1), or gammaln(n + 1) for its logarithm",
    "lfactorial": "gammaln(n + 1)",
    "beta": "exp(betaln(a, b))",
    "average avg": "mean(v)",
    "var": "mean((v - mean(v))^2), which divides by the number of elements",
    "std sd": "sqrt(mean((v - mean(v))^2)), which divides by the number of elements",
    "sumsq": "sum(v^2)",
    "cumprod": "exp(cumsum(log(v))), if every element is positive",
    "length numel size nrow": "len(v)",
    "arange": "range(start, stop, step), for whole numbers",
    "matmul mmult": "A @ B",
    "transpose": "A.T",
    "array": "[a, b]",
}
_RECIPE_OF = {name: recipe for names, recipe in _RECIPES.items() for name in names.split()}


def for_function(name: str) -> str:
    if recipe := _RECIPE_OF.get(name.lower()):
        return f"Write {recipe}."
    if len(name) == 1:
        return (
            f"Write {name}*(…) to multiply, {name}[0] for a first element, "
            f"or {name} alone as the response of a fit."
        )
    if near := nearest_function(name, FUNCTIONS):
        return f"Did you mean {near}?"
    return (
        f"The functions are {', '.join(dict.fromkeys(f.entry.name for f in FUNCTIONS.values()))}."
    )


def for_name(name: str, known: Collection[str]) -> str:
    if near := nearest(name, known):
        return f"Did you mean {shown(quote_name(near))}?"
    for cut in range(1, len(name)):
        if name[:cut] in known and name[cut:] in known:
            return f"Did you mean {shown(name[:cut])}*{shown(name[cut:])}?"
    listed = ", ".join(shown(quote_name(one)) for one in islice(known, _MOST_LISTED))
    ending = ", …" if len(known) > _MOST_LISTED else "."
    remedy = "List it in variables, give it in data, or define it on an earlier line."
    return f"{remedy} The known names are {listed}{ending}" if known else remedy


def for_label(label: str, known: Collection[str]) -> str:
    """For text that is none of a column's values, or none of a variable's groups."""
    if (near := nearest(label, known)) is not None:
        return f'Did you mean "{shown(near)}"?'
    listed = ", ".join(f'"{shown(one)}"' for one in islice(known, _MOST_LISTED))
    return f"There are only {listed}{', …' if len(known) > _MOST_LISTED else '.'}"
