"""The residuals of a formula that is written as a sum of squares."""

import casadi
import numpy as np

from benchmarks.robustness.formula import symbolic


def as_residuals(body):
    """A Python function that returns them, or None if the formula has another form."""
    x, f = symbolic(body)
    terms, residuals = [(1.0, f)], []
    while terms:
        weight, term = terms.pop()
        parts = sorted((term.dep(k) for k in range(term.n_dep())), key=casadi.SX.is_constant)
        if term.is_op(casadi.OP_ADD):
            terms += [(weight, part) for part in parts]
        elif term.is_op(casadi.OP_TWICE):
            terms.append((2 * weight, parts[0]))
        elif term.is_op(casadi.OP_MUL) and parts[1].is_constant():
            terms.append((weight * float(parts[1]), parts[0]))
        elif term.is_op(casadi.OP_DIV) and term.dep(1).is_constant():
            terms.append((weight / float(parts[1]), parts[0]))
        elif term.is_op(casadi.OP_SQ) and weight > 0:
            residuals.append(weight**0.5 * parts[0])
        else:
            return None
    function = casadi.Function("residuals", [x], [casadi.densify(casadi.vertcat(*residuals))])
    return lambda point: np.array(function(point).nonzeros())
