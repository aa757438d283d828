"""Problems and helpers that several of the solver's test files share."""

import numpy as np
import pytest

from solver import minimize

both_methods = pytest.mark.parametrize("method", ["auto", "e04lb"])

ROSENBROCK = "100*(b - a^2)^2 + (1 - a)^2"


def solve_text(text, x0, **keywords):
    """Minimize an expression in the variables a, b, c and so on."""
    return minimize(text, x0, variables=list("abcdef")[: len(x0)], **keywords)


def history(text, x0, **keywords):
    """The result, and every monit on the way."""
    iterations = []
    return solve_text(text, x0, monit=iterations.append, **keywords), iterations


def symmetric_matrix(rng, eigenvalues):
    rotation = np.linalg.qr(rng.normal(size=(len(eigenvalues),) * 2)).Q
    matrix = rotation * eigenvalues @ rotation.T
    return (matrix + matrix.T) / 2


def from_factors(hesl, hesd):
    lower = np.eye(len(hesd))
    lower[np.tril_indices(len(hesd), -1)] = hesl
    return lower * hesd @ lower.T
