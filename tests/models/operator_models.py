"""Python models for a service under test."""

import numpy as np

from boxnewton.models import PythonModel


def entropy(x, data):
    if not ((x >= 1) & (x <= 5)).all():
        raise ValueError(f"evaluated outside the bounds, at {x}")
    return np.sum(x * np.log(x / data["scale"]) - x)


def entropy_gradient(x, data):
    entropy(x, data)
    return np.log(x / data["scale"])


def give_up(x, data):
    raise RuntimeError("the simulation diverged")


BOX = {"variables": ["a", "b", "c"], "x0": np.full(3, 2.0), "lower": 1, "upper": 5}
BOX["data"] = {"scale": np.array([0.5, 3, 9])}

no_hessian = PythonModel("no_hessian", value=entropy, gradient=entropy_gradient, **BOX)
wrong_gradient = PythonModel(
    "wrong_gradient",
    value=entropy,
    gradient=lambda x, data: entropy_gradient(x, data) * [1, -1, 1],
    **BOX,
)
wrong_hessian = PythonModel(
    "wrong_hessian",
    value=entropy,
    gradient=entropy_gradient,
    hessian=lambda x, data: np.diag([1, 1, 2] / x),
    **BOX,
)
raises = PythonModel("raises", value=give_up, gradient=give_up, x0=[0])
hill = PythonModel(
    "hill",
    value=lambda x, data: 7 - (x[0] - 2) ** 2,
    gradient=lambda x, data: [4 - 2 * x[0]],
    hessian=lambda x, data: [[-2]],
    x0=[0],
    upper=[np.inf],
    sense="maximize",
)

named = PythonModel(
    "named",
    value=lambda x, data: ((x - 1) ** 2).sum(),
    gradient=lambda x, data: 2 * (x - 1),
    variables=["p", "q"],
    lower={"p": 2},
)
many = PythonModel(
    "many",
    value=lambda x, data: np.cosh(x - 2).sum(),
    gradient=lambda x, data: np.sinh(x - 2),
    x0=np.linspace(0, 1, 6000),
)
