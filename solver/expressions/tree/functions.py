"""The language's operators, functions and constants."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from solver.expressions.base.errors import Fault
from solver.expressions.tree import algebra, vectors
from solver.expressions.tree.graph import Graph

Builder = Callable[..., int]

_NEARLY_ZERO = 1e-100


class Function(NamedTuple):
    build: Builder
    parameters: str  # as a message shows them

    @property
    def arity(self) -> int:
        return self.parameters.count(",") + 1


def _plain(operation: str) -> Builder:
    return lambda graph, *operands: algebra.apply(graph, operation, *operands)


def _swapped(operation: str) -> Builder:
    return lambda graph, left, right: algebra.apply(graph, operation, right, left)


def _logarithm(base: int) -> Builder:
    def build(graph: Graph, operand: int) -> int:
        if operand in graph.constants:  # so that log10(1000) is exactly 3
            return algebra.apply(graph, f"log{base}", operand)
        return algebra.divide(graph, algebra.log(graph, operand), graph.number(math.log(base)))

    return build


def _xlogy(graph: Graph, factor: int, operand: int) -> int:
    """0 where both are 0. Where only the factor is, the product is 0 and keeps its slope."""
    zero, one = graph.number(0.0), graph.number(1.0)
    vanishes = algebra.apply(graph, "eq", factor, zero)
    if factor in graph.constants:
        safe = algebra.select(graph, vanishes, one, operand)
        return algebra.multiply(graph, factor, algebra.apply(graph, "log", safe))
    # The true slope there is log 0. A slope of 0 would make a bound look like a minimum.
    undefined = algebra.apply(graph, "and", vanishes, algebra.apply(graph, "le", operand, zero))
    safe = algebra.select(graph, undefined, graph.number(_NEARLY_ZERO), operand)
    return algebra.multiply(graph, factor, algebra.apply(graph, "log", safe))


_UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 sqrt abs sign erf"

OPERATORS: dict[str, Builder] = {
    "*": algebra.multiply,
    "/": algebra.divide,
    "^": algebra.power,
    "@": vectors.matmul,
    "<": _plain("lt"),
    "<=": _plain("le"),
    ">": _swapped("lt"),
    ">=": _swapped("le"),
    "==": _plain("eq"),
    "!=": _plain("ne"),
    "and": _plain("and"),
    "or": _plain("or"),
}
FUNCTIONS: dict[str, Function] = {
    **{name: Function(_plain(name), "a") for name in _UNARY.split()},
    "atan2": Function(_plain("atan2"), "y, x"),
    "minimum": Function(_plain("minimum"), "a, b"),
    "maximum": Function(_plain("maximum"), "a, b"),
    "log": Function(algebra.log, "a"),
    "log2": Function(_logarithm(2), "a"),
    "log10": Function(_logarithm(10), "a"),
    "log1p": Function(algebra.log1p, "a"),
    "power": Function(algebra.power, "a, p"),
    "square": Function(algebra.square, "a"),
    "hypot": Function(_plain("hypot"), "a, b"),
    "xlogy": Function(_xlogy, "a, b"),
    "softplus": Function(algebra.softplus, "a"),
    "sigmoid": Function(algebra.sigmoid, "a"),
    "where": Function(algebra.where, "condition, p, q"),
    "sum": Function(vectors.total, "v"),
    "prod": Function(vectors.product, "v"),
    "mean": Function(vectors.mean, "v"),
    "norm": Function(vectors.norm, "v"),
    "logsumexp": Function(vectors.logsumexp, "v"),
    "len": Function(vectors.length, "v"),
    "dot": Function(vectors.matmul, "u, v"),
}
_SPELLINGS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "ln": "log",
    "pow": "power",
    "fabs": "abs",
}
CONSTANTS = {"pi": math.pi, "Pi": math.pi, "PI": math.pi, "π": math.pi, "e": math.e}


def plain_spelling(function: str) -> str:
    return _SPELLINGS.get(lower := function.lower(), lower)


def call(graph: Graph, name: str, arguments: Sequence[int]) -> int:
    """Call a function by its plain spelling."""
    if name == "range":
        return vectors.range_vector(graph, *arguments)
    function = FUNCTIONS[name]
    if len(arguments) != function.arity:
        raise Fault(_wrong_count(name, function, len(arguments)))
    return function.build(graph, *arguments)


def is_function(name: str) -> bool:
    return name in FUNCTIONS or name == "range"


def _wrong_count(name: str, function: Function, count: int) -> str:
    plural = "s" if function.arity > 1 else ""
    message = f"{name}({function.parameters}) takes {function.arity} argument{plural}, not {count}."
    if count < function.arity:
        return message
    if function.parameters == "v":
        return f"{message} Put several numbers in a list: {name}([a, b])."
    if name == "log":
        message += " For another base write log(a)/log(base)."
    return f"{message} If a comma stands for a decimal point, write 1.5 for 1,5."
