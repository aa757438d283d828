"""The expression language: text → steps → checked tree → value, gradient and Hessian.

Each folder imports only those before it: `base`, `syntax`, `graph`, `lowering`, `analyses`,
`passes`, `engines`. `checking` drives them up to the passes, and `compiled` the engines.
Only `compiled` and `engines` load CasADi and SciPy, so checking stays cheap to import.
"""

from solver.expressions.base.errors import ExpressionError, LimitError
from solver.expressions.base.limits import Limits
from solver.expressions.checking import Check, Checked, check, evaluate_data
from solver.expressions.lowering.scope import CONSTANTS
from solver.expressions.rechecking import Rechecker
from solver.expressions.syntax.formulas import Formula, split_formula
from solver.expressions.syntax.names import free_names, quote_name

__all__ = [
    "CONSTANTS",
    "Check",
    "Checked",
    "ExpressionError",
    "Formula",
    "LimitError",
    "Limits",
    "Rechecker",
    "check",
    "evaluate_data",
    "free_names",
    "quote_name",
    "split_formula",
]
