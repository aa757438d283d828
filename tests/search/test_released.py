"""Fits whose path from ones is long, and the points to which version 0.1.0 followed it."""

import pytest
from numpy.testing import assert_allclose

from benchmarks.search.curves import draw_curve
from tests.search.solving import fit

# Each path holds when the last bits of the data change, so it should on any processor.
RELEASED = {
    ("wave packet", 3): [5095.25, -18.4298, 44.4102, -9.0192, 229.64, 3661.63],
    ("skewed peak", 0): [541862.0, 646.888, 656.43, -1.99836],
    ("log-normal", 4): [801415.0, 2.08921, 0.523692],
    ("spot", 6): [212.811, 2.13678, -2.85136, 8.1654, 1.90862, 195.807],
    ("late rise", 4): [6.33776, 6.43926, 0.0657056, 0.00130463],
    ("titration", 6): [0.000579431, 0.00473037, 0.812557, -6.72771],
}


@pytest.mark.parametrize("gives_start", [False, True])
@pytest.mark.parametrize(("family", "seed"), RELEASED)
def test_ones_lead_to_the_released_point_signs_included(family, seed, gives_start):
    request, released = draw_curve(family, seed).request, RELEASED[family, seed]
    start = {"x0": [1] * len(released)} if gives_start else {}
    assert_allclose(fit(request["formula"], request["data"], **start).x, released, rtol=1e-4)
