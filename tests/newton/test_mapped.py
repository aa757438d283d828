"""`map` makes the calls of a Python function that do not depend on each other."""

import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from boxnewton import minimize


@pytest.mark.parametrize(
    "given",
    [{"objective": rosen}, {"objective": lambda x: np.r_[x**2 - 2, x.sum()], "residuals": True}],
)
def test_the_calls_are_the_same_and_most_come_together(given):
    alone, mapped, sizes = [], [], []

    def recording(calls):
        return given | {"objective": lambda x: calls.append(tuple(x)) or given["objective"](x)}

    def together(function, points):
        sizes.append(len(points))
        return map(function, points)

    minimize(recording(alone), [0.5] * 4)
    assert minimize(recording(mapped), [0.5] * 4, map=together).success
    assert mapped == alone
    assert sum(sizes) > len(mapped) / 2


def test_a_pool_of_processes_serves():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        result = minimize(rosen, [-1.2, 1], gradient=rosen_der, map=pool.map)
    assert result.x == pytest.approx([1, 1])


def test_a_search_still_forgives_a_point_outside_the_domain():
    result = minimize(lambda x: x[0] - math.log(x[0]), lower=[-5], upper=[9], map=map)
    assert result.x == pytest.approx([1])
