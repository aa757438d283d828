import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from solver.linalg.cholesky import BandFactor, DenseFactor, SparseFactor, cholesky
from solver.linalg.conjugate_gradients import IterativeFactor, interruptible_by
from solver.linalg.gill_murray import gill_murray
from solver.linalg.levenberg import SLACK, damped_step
from tests.newton.problems import symmetric_matrix

seeded = settings(derandomize=True, deadline=None, max_examples=80)
seeds = st.integers(0, 2**32 - 1)
scales = st.sampled_from([1e-40, 1e-9, 1.0, 1e9, 1e40])
any_eigenvalues = st.lists(st.integers(-100, 100).map(float), min_size=1, max_size=9)


@seeded
@given(seeds, any_eigenvalues, scales)
def test_modified_factors_are_those_of_h_plus_a_bounded_diagonal(seed, eigenvalues, scale):
    hessian = scale * symmetric_matrix(np.random.default_rng(seed), eigenvalues)
    factor, unmodified = gill_murray(hessian)
    root, size = factor.natural_root(), abs(hessian).max() or 1.0
    added = (root @ root.T - hessian) / size
    assert (factor.pivots() > 0).all()
    assert abs(added - np.diag(added.diagonal())).max() < 1e-11
    assert added.diagonal().min() > -1e-11
    assert added.max() <= 4 * len(eigenvalues) ** 2
    if min(eigenvalues) < 0:
        assert not unmodified


@seeded
@given(seeds, st.lists(st.floats(1e-6, 1e3), min_size=1, max_size=9), scales)
def test_a_safely_positive_definite_matrix_is_left_alone(seed, eigenvalues, scale):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-8, 9, len(eigenvalues))
    plain = symmetric_matrix(rng, eigenvalues)
    factor, unmodified = gill_murray(scale * units[:, None] * plain * units)
    root = factor.natural_root() / units[:, None]
    assert unmodified
    assert root @ root.T / scale == pytest.approx(plain, abs=1e-10)


@seeded
@given(seeds, any_eigenvalues, st.sampled_from([1e-6, 1.0, 1e6]))
def test_a_damped_step_descends_and_keeps_to_its_radius(seed, eigenvalues, radius):
    rng = np.random.default_rng(seed)
    hessian = symmetric_matrix(rng, eigenvalues)
    gradient, weights = rng.normal(size=len(hessian)), 10 ** rng.uniform(-2, 2, len(hessian))
    step = damped_step(hessian, gradient, weights, radius, last_shift=0.0)
    assert gradient @ step.direction < 0
    assert np.linalg.norm(weights * step.direction) <= SLACK * radius


def chain(order, reach, diagonal):
    offsets = [-reach, 0, reach]
    return sparse.diags_array([-1.0, diagonal, -1.0], offsets=offsets, shape=(order, order)).tocsc()


@pytest.mark.parametrize(("reach", "kind"), [(2, BandFactor), (70, SparseFactor)])
def test_sparse_factors_agree_with_the_matrix(reach, kind):
    matrix, vector = chain(300, reach, 2.5), np.random.default_rng(0).normal(size=300)
    factor = cholesky(matrix)
    assert isinstance(factor, kind)
    assert matrix @ factor.solve(vector) == pytest.approx(vector)
    image, root = factor.root_times(vector), factor.natural_root()
    assert image @ factor.solve(image) == pytest.approx(vector @ vector)
    assert root @ root.T == pytest.approx(matrix.toarray())
    assert np.log(factor.pivots()).sum() == pytest.approx(np.linalg.slogdet(matrix.toarray())[1])


@pytest.mark.parametrize("reach", [2, 70])
@pytest.mark.parametrize("diagonal", [-1.0, 1.0, 1.2])
def test_an_indefinite_sparse_matrix_has_no_factors(reach, diagonal):
    assert cholesky(chain(300, reach, diagonal)) is None


def linked(order, first, second, diagonal):
    """The Laplacian of a graph, plus a multiple of the identity."""
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(order, order))
    links = links + links.T
    return sparse.csc_array(sparse.diags_array(links.sum(axis=0) + diagonal) - links)


def tangle(order, diagonal):
    return linked(order, *np.random.default_rng(0).integers(order, size=(2, 6 * order)), diagonal)


def test_a_matrix_that_would_fill_in_is_solved_by_iteration():
    matrix, vector = tangle(20_000, 1e-3), np.random.default_rng(1).normal(size=20_000)
    factor = cholesky(matrix)
    assert isinstance(factor, IterativeFactor)
    assert matrix @ factor.solve(vector) == pytest.approx(vector, abs=1e-8)


@pytest.mark.parametrize("least_eigenvalue", [0.0, -1e-8, -0.1])
def test_iteration_notices_one_eigenvalue_that_is_not_positive(least_eigenvalue):
    assert cholesky(tangle(20_000, least_eigenvalue)) is None


def test_a_tree_is_factored_although_its_envelope_is_vast():
    children = np.arange(1, 20_000)
    assert isinstance(cholesky(linked(20_000, children, children // 3, 1e-6)), SparseFactor)


def test_a_large_dense_matrix_is_factored_only_if_iteration_is_slow():
    assert isinstance(cholesky(np.eye(2100) + 1), IterativeFactor)
    assert isinstance(cholesky(chain(2100, 1, 2.0).toarray()), DenseFactor)


def test_a_small_tangle_on_which_iteration_is_slow_is_factored_as_dense():
    stiff = tangle(1500, 0.0) + 1e6 * linked(1500, range(1499), range(1, 1500), 1e-9)
    assert isinstance(cholesky(stiff), DenseFactor)


def test_iteration_can_be_interrupted():
    def cancel():
        raise InterruptedError

    with interruptible_by(cancel), pytest.raises(InterruptedError):
        cholesky(tangle(20_000, 1.0))
