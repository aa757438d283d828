import numpy as np
import pytest

from solver.errors import InputError
from solver.search.minima import Minimum, distinct_minima
from solver.search.starts import sobol_starts

LOWER, UPPER = np.array([-1.0, 2, 0]), np.array([3.0, 2, 1e-6])
NO_BOUNDS = np.full(2, -np.inf), np.full(2, np.inf)


def test_starts_fill_the_box_evenly_and_follow_the_seed():
    starts = sobol_starts(64, LOWER, UPPER, 5)
    assert ((starts >= LOWER) & (starts <= UPPER)).all()
    cells, _, _ = np.histogram2d(starts[:, 0], starts[:, 2], 8, [(-1, 3), (0, 1e-6)])
    assert (cells == 1).all()
    assert (sobol_starts(11, LOWER, UPPER, 5) == starts[:11]).all()
    assert (sobol_starts(1, LOWER, UPPER, 6) != starts[0]).any()


def test_an_open_box_is_refused():
    with pytest.raises(InputError, match=r"upper\[1\] is not finite"):
        sobol_starts(4, np.zeros(2), np.array([1, np.inf]), 0)


def test_minima_are_counted_and_the_best_stands_for_each():
    points = [(0, [1, 1], 5.0), (3, [-1, 0], 2 + 1e-12), (4, [-1, 1e-8], 2.0), (7, [1, -1], 5.0)]
    assert distinct_minima(points, *NO_BOUNDS, False) == [
        Minimum([-1, 1e-8], 2, 2, 4),
        Minimum([1, 1], 5, 1, 0),
        Minimum([1, -1], 5, 1, 7),
    ]
    assert [minimum.index for minimum in distinct_minima(points, *NO_BOUNDS, True)] == [0, 7, 3]
    assert distinct_minima([], *NO_BOUNDS, False) == []


@pytest.mark.parametrize(("scale", "half_width"), [(1e-9, 2e-9), (1, 1e9), (1e9, np.inf)])
def test_neither_units_nor_a_wide_box_merge_or_split_minima(scale, half_width):
    places = scale * np.array([[1, 1], [1 + 1e-7, 1], [-1, 1]])
    box = np.full(2, half_width)
    minima = distinct_minima([(i, x, 0.0) for i, x in enumerate(places)], -box, box, False)
    assert [minimum.count for minimum in minima] == [2, 1]


def test_ten_thousand_points_on_a_lattice():
    random = np.random.default_rng(0)
    sites = random.integers(-30, 30, (10_000, 2))
    places = sites + random.normal(0, 1e-6, sites.shape)
    minima = distinct_minima([(i, x, 0.0) for i, x in enumerate(places)], *NO_BOUNDS, False)
    _, counts = np.unique(sites, axis=0, return_counts=True)
    assert sorted(minimum.count for minimum in minima) == sorted(counts)
