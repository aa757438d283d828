"""Functions of vectors, matrices and sparse matrices mean what NumPy's do, in every engine."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse, special

import solver
from solver.expressions import LimitError, Limits, check, evaluate_data
from solver.expressions.analyses.dependence import linear_variables
from solver.expressions.analyses.hessian_size import hessian_entries
from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.compiled import ExpressionObjective, build_objective
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.passes.sampling import sample_rows
from solver.search.anchors import Anchors, Role
from tests.expressions.helpers import ENGINES, assert_close, derivatives, differences, refusal

SIZE = 12
DEFINITIONS = "W = x[wi]; H = x[hi]; v = x[:5]; a = x[5]\n"
KNOTS = np.array([-1.1, -0.4, 0.1, 0.5, 0.9])


def as_sparse(matrix):
    entries = sparse.coo_array(matrix)
    return SparseMatrix(entries.shape, *entries.coords, entries.data)


def random_data(rng):
    """W is 3 × 2 and H is 2 × 3. S, R and Q are sparse, and Z has no entries."""

    def holed(*shape):
        return rng.normal(size=shape) * (rng.random(shape) < 0.5)

    dense = {
        "wi": np.arange(6).reshape(3, 2),
        "hi": np.arange(6, 12).reshape(2, 3),
        "D": rng.normal(size=(4, 3)),
        "E": rng.normal(size=(4, 5)),
        "t": rng.uniform(-1.5, 1.5, 5),
        "u": rng.uniform(1, 2, 4),
        "xp": KNOTS,
        "mixed": np.array([3, 0, 4, 1, 2]),
    }
    matrices = {"S": holed(4, 5), "R": holed(4, 5), "Q": holed(4, 3), "Z": np.zeros((4, 5))}
    return dense | matrices, dense | {name: as_sparse(m) for name, m in matrices.items()}


def meaning(python, x, data):
    """The test's own text, as NumPy reads it."""
    names = {"W": x[data["wi"]], "H": x[data["hi"]], "v": x[:5], "a": x[5], "x": x}
    functions = vars(np) | {"softmax": special.softmax, "logsumexp": special.logsumexp}
    return eval(python, functions | {"norm": np.linalg.norm} | data | names)


ALONG = ["sum", "mean", "prod", "norm", "min", "max", "logsumexp", "softmax", "cumsum", "diff"]
SAME_IN_NUMPY = [
    *(f"{f}(v*t)" for f in ALONG),
    *(f"{f}(D @ W)" for f in ALONG),
    *(f"{f}(D @ W @ H, axis={axis})" for f in ALONG for axis in (0, 1)),
    "sum(v, axis=-1)",
    "W/sum(exp(W), axis=1, keepdims=True)",
    "diff(v, 2)",
    "diff(H, 2, axis=1)",
    "cumsum(a)",
    "cumsum(a*t + x[6]**2)",
    "log(softmax(v))",
    "log(softmax(H, axis=0)[[0, 1], [2, 0]])",
    "clip(v, -0.3, a + 1)",
    "heaviside(t - a, 0.5)*v",
    "heaviside(t - t[1], a)*v",
    "interp(v, xp, t)",
    "interp(a, xp, t)",
    "interp(W, xp, t)",
    "interp(t, xp, v)",
    "interp(t*a + x[6], xp, v**2)",
    "interp(v, xp[:2], x[6:8])",
    "where(t > 0, interp(log(t*exp(a)), xp, v), a)",
    "W @ H",
    "H @ W",
    "W.T @ D.T",
    "(W @ H).T + x[:3]",
    "x[:3] @ W @ H @ x[3:6]",
    "S @ v",
    "x[:4] @ S",
    "S.T @ (S @ v)",
    "S.T @ R @ v",
    "Q @ W",
    "H @ Q.T",
    "D.T @ S @ v",
    "(2*S - R/3) @ exp(v)",
    "(a*S) @ v",
    "(a*Q) @ W",
    "(S*a).T @ (R*v)",
    "(S*R + S*E) @ v",
    "(S.T/u*x[:4]).T @ v",
    "(abs(S) + sqrt(R**2) + S**3 + (R > 0) + maximum(S, R)) @ v",
    "(S + 1) @ v",
    "exp(S*v) + E",
    "sum(S*v, axis=0) + mean(R, axis=0)*norm(S*a)",
    "sum(S*v, axis=1)",
    "S[1:, ::-1] @ v + S[[2, 2, 0]] @ v",
    "S[1]*v + S[2, 3]*a + S[:, 1] @ x[:4]",
    "S[[0, 1, 3], [1, 1, 4]]*a",
    "diff(S, axis=0) @ v",
    "max(S*v, axis=1)",
    "Z @ v + (Z*S + R) @ v + Z.T[:4] @ x[:4]",
]
IN_OTHER_WORDS = {
    "max(v, t, a)": "maximum(maximum(v, t), a)",
    "min(a, 0.2)": "minimum(a, 0.2)",
    "max(x[i]*x[i + 1] for i in range(5))": "max(x[:5]*x[1:6])",
    "sum(interp(x[i], xp, t)*max(x[i], 0) for i in range(5))": "interp(v, xp, t) @ maximum(v, 0)",
    "sum(S[i, j]*x[j] for i in range(4) for j in range(5))": "sum(S @ v)",
    "sum((row @ v)^2 for row in S)": "sum((S @ v)**2)",
    "heaviside(t - t[1])*v": "heaviside(t - t[1], 0.5)*v",
    "interp(v, xp[::-1], t[::-1])": "interp(v, xp, t)",
    "interp(t*a, xp[mixed], v[mixed])": "interp(t*a, xp, v)",
}


@pytest.mark.parametrize(
    ("text", "python"), [*((text, text) for text in SAME_IN_NUMPY), *IN_OTHER_WORDS.items()]
)
@np.errstate(all="ignore")
def test_values_and_derivatives_are_those_of_numpy(text, python):
    rng = np.random.default_rng(list(text.encode()))
    dense, data = random_data(rng)
    points = rng.uniform(-1, 1, (3, SIZE))
    x, expected = points[0], meaning(python, points[0], dense)
    folded = evaluate_data(DEFINITIONS + text, data | {"x": x})
    assert folded.shape == np.shape(expected)
    assert_close(folded, expected)

    def exact(x):
        return np.sum(np.sin(meaning(python, x, dense) + phases))

    data["phases"] = phases = rng.normal(size=folded.shape)
    checked = check(f"{DEFINITIONS}sum(sin(({text}) + phases))", SIZE, None, data)
    checked = pickle.loads(pickle.dumps(checked))
    functions = [ExpressionObjective(engine(checked.tree), checked) for engine in ENGINES]
    for function in functions:
        f, gradient = function.value_and_gradient(x)
        assert_close(f, exact(x))
        assert_close(gradient, differences(exact, x, 1e-6), 1e-7)
        slopes = differences(lambda x, f=function: f.value_and_gradient(x)[1], x, 1e-6)
        assert_close(function.hessian(x), slopes, 1e-7)
    values, gradients = Vectorized(checked.tree, checked.parameters).linearize(points, range(SIZE))
    for point, value, gradient in zip(points, values, gradients, strict=True):
        assert_close(value, exact(point))
        assert_close(gradient.ravel(), functions[0].value_and_gradient(point)[1], 1e-11)


@pytest.mark.parametrize(
    "part",
    [
        "A @ x",
        "A @ exp(x) + x[0]",
        "x[:300] @ A",
        "cumsum(x[:40])",
        "cumsum(x[grid], axis=1)",
        "softmax(x[grid], axis=1)",
        "x[grid] @ D",
        "interp(x[500:], xp, x[:5])",
        "interp(x, xp, xp^2)",
    ],
)
def test_a_sparse_hessian_has_room_for_every_point(part):
    rng, size = np.random.default_rng(0), 600
    matrix = as_sparse(sparse.random_array((300, size), density=0.005, rng=rng))
    grid = np.arange(size).reshape(-1, 3)
    data = {"A": matrix, "grid": grid, "xp": KNOTS, "D": rng.normal(size=(3, 2))}
    checked = check(f"sum(sin({part}))", size, None, data)
    function = ExpressionObjective(ENGINES[1](checked.tree), checked)
    for x, way in rng.uniform(-1, 1, (2, 2, size)):
        hessian = function.hessian(x).copy()
        ends = [function.value_and_gradient(x + side * 1e-7 * way)[1] for side in (1, -1)]
        assert sparse.issparse(hessian)
        assert hessian.count_nonzero() <= hessian_entries(checked.tree)
        assert_close(hessian @ way, np.subtract(*ends) / 2e-7, 1e-6)


@pytest.mark.parametrize(
    "text", ["S.T @ x[:4]", "cumsum(v)", "interp(t*a, xp, v)", "interp(t, xp, v)", "softmax(v*t)"]
)
def test_a_sample_has_the_values_of_its_rows(text):
    rng, rows = np.random.default_rng(1), np.array([1, 4])
    (dense, data), x = random_data(rng), rng.uniform(-1, 1, SIZE)
    checked = check(DEFINITIONS + text, SIZE, None, data, vector=True)
    sampled = Vectorized(*sample_rows(checked.tree, checked.parameters, 5, rows))
    assert_close(sampled.values(x[None])[0], meaning(text, x, dense)[rows])


@pytest.mark.parametrize("engine", ENGINES)
def test_softmax_does_not_overflow(engine):
    data = {"grid": [[0, 1], [2, 3]]}
    x = [1000, 1001, -2000, -3000]
    f, gradient, hessian = derivatives("sum(softmax(x[grid], axis=1)[:, 0])", x, data, engine)
    share = special.expit(-1)
    assert_close(f, share + 1)
    assert_close(gradient, share * (1 - share) * np.array([1, -1, 0, 0]))
    assert np.isfinite(hessian).all()
    assert derivatives("log(softmax(x)[2])", x, None, engine)[0] == pytest.approx(-3001.3132617)


@pytest.mark.parametrize(
    ("text", "convex", "quadratic", "piecewise"),
    [
        ("sum((S @ v - u)^2)", True, True, False),
        ("sum((cumsum(v) - t)^2) + sum(diff(v)^2)", True, True, False),
        ("sum((D @ W)^2)", True, True, False),
        ("sum((interp(t, xp, v) - t)^2)", True, True, False),
        ("sum((W @ H)^2)", False, False, False),
        ("-sum(log(softmax(D @ W, axis=1)[:, 0]))", True, False, False),
        ("-sum(log(ndtr(S @ v))) - sum(log(1 - expit(v))) + i0(a)", True, False, True),
        ("sum(log(ndtr(v))) + a^2", False, False, False),
        ("sum(S @ exp(v))", False, False, False),
        ("max(v^2) - min(v)", True, False, True),
        ("min(v^2)", False, False, True),
        ("clip(a, 0, 1)^2", False, False, True),
        ("heaviside(a)", False, False, True),
        ("interp(a, xp, t)", False, False, True),
    ],
)
def test_what_is_known_of_a_function(text, convex, quadratic, piecewise):
    checked = check(DEFINITIONS + text, SIZE, None, random_data(np.random.default_rng(0))[1])
    function = build_objective(checked)
    found = checked.convexity.convex, function.constant_hessian, function.may_be_piecewise
    assert found == (convex, quadratic, piecewise)


def test_parameters_by_group_have_the_anchors_of_a_shared_one():
    data = {"t": np.arange(6.0), "group": np.array([0.0, 0, 1, 1, 0, 1])}
    tree = check("exp(-((t - x[group])/x[2])^2)", 3, None, data, vector=True).tree
    anchors = Anchors(tree, frozenset())
    roles = [[anchor.role for anchor in anchors.of(variable)] for variable in range(3)]
    assert roles == [[Role.TERM], [Role.TERM], [Role.ARGUMENT]]


def test_the_heights_of_a_table_enter_linearly():
    data = random_data(np.random.default_rng(0))[1]
    text = "cumsum(interp(t - x[5], xp, x[:5])) + S.T @ x[6:10]"
    tree = check(text, 10, None, data, vector=True).tree
    assert linear_variables(tree, range(10)) == [0, 1, 2, 3, 4, 6, 7, 8, 9]


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("interp(a, [0, 1, 3], [2, 0, 5]) + (b - 2)^2", [1, 2]),
        ("max(a - 1, 2 - 2*a, -5) + (b - 2)^2", [1, 2]),
        ("-clip(a, -5, 1) + a^2/9 + (b - 2)^2", [1, 2]),
    ],
)
def test_a_minimum_on_a_kink_is_confirmed(text, best):
    result = solver.minimize(text, [0.3, 0], variables=["a", "b"])
    assert result.success
    assert_close(result.x, best, 1e-7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("interp(a, [0, b], [1, 2])", "xp cannot depend on the variables"),
        ("interp(a, [0, 1], [1, 2, 3])", "vectors of one length"),
        ("interp(a, [0], [1])", "2 or more"),
        ("interp(a, [2, 1, 2], [1, 2, 3])", "holds 2 more than once"),
        ("interp(a, [0, 1/0], [1, 2])", "must be finite"),
        ("diff(a)", "this is a number"),
        ("sum(diff([a, b], -1))", "0 or more"),
        ("sum(diff([a, b], a))", "cannot depend on the variables"),
        ("max([a, b][:0])", "empty"),
        ("sum([a, b], axis=1)", "only axis 0"),
        ("sum(max([a, b], 1, axis=0))", "an axis or several arguments"),
    ],
)
def test_refusals(text, words):
    assert words in refusal(text).message


def wide_matrix(rows=100_000, columns=20_000):
    places = np.arange(3 * rows)
    return SparseMatrix((rows, columns), places // 3, places * 7919 % columns, np.cos(places))


@pytest.mark.parametrize(
    "text",
    [
        "A @ x",
        "A.T @ (A @ x)",
        "(A @ x) @ A",
        "(2*A - A*A/3) @ x",
        "A[10:] @ x",
        "sum(A*x, axis=1)",
    ],
)
def test_a_large_sparse_matrix_stays_sparse(text):
    checked = check(f"sum({text}) + x @ x", 20_000, None, {"A": wide_matrix()})
    assert max(values.size for values in checked.parameters) <= 300_000


@pytest.mark.parametrize("text", ["(A + 1) @ x", "exp(A) @ x", "A + x", "max(A)*x", "x[A]"])
def test_writing_out_a_large_sparse_matrix_is_refused(text):
    with pytest.raises(LimitError, match="write out a sparse 100,000 × 20,000 matrix"):
        check(f"sum({text})", 20_000, None, {"A": wide_matrix()})


@pytest.mark.parametrize("term", ["sum(A)", "sum(A @ x)", "sum(A.T)", "interp(x[0], t, t)"])
def test_work_that_is_repeated_is_paid_for_each_time(term):
    data = {"A": wide_matrix(), "t": np.arange(300_000.0)}
    limits = Limits(expansion=5_000_000)
    check(term, 20_000, None, data, limits)
    with pytest.raises(LimitError):
        check(" + ".join([term] * 20), 20_000, None, data, limits)


def test_a_band_and_one_long_row_are_not_taken_for_a_dense_hessian():
    band = sparse.diags_array([1.0] * 60, offsets=range(60), shape=(20_000, 20_000))
    ragged = sparse.vstack([sparse.eye_array(20_000), np.arange(20_000)[None] < 500])
    for matrix in (band, ragged):
        tree = check("sum((A @ x)^2)", 20_000, None, {"A": as_sparse(matrix)}).tree
        assert 1 <= hessian_entries(tree) / (matrix.T @ matrix).nnz < 2


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("sum((cumsum(cumsum(x)) - 1)^2)", 200_000),
        ("sum(cumsum(softmax(x))^2)", 200_000),
        ("max(x)^2", 200_000),
        ("sum(interp(x, range(len(x)), x)^2)", 200_000),
        ("sum(cumsum(x[each])^2)", 2_000),
        ("sum((A @ softmax(x))^2)", 2_000),
        ("sum((x[grid] @ x[grid].T)^2)", 20_000),
    ],
)
def test_what_would_exhaust_memory_is_refused(text, size):
    data = {"each": np.arange(200_000) % 2_000, "A": wide_matrix(columns=2_000)}
    with pytest.raises(LimitError):
        check(text, size, None, data | {"grid": np.arange(20_000).reshape(-1, 2)})


def test_a_running_total_that_is_not_curved_may_be_long():
    x = np.ones(200_000)
    function = build_objective(check("sum(cumsum(x)) + sum(x^2)", len(x), None, {}))
    assert_close(function.value_and_gradient(x)[1], np.arange(len(x), 0, -1) + 2)
    assert function.hessian(x).nnz == len(x)


def test_repeated_entries_add_up_and_rows_can_be_picked():
    matrix = SparseMatrix([3, 2], [2, 0, 2, 2], [1, 0, 1, 0], [1, 2, 3, 5])
    dense = np.array([[2, 0], [0, 0], [5, 4]])
    for rows in (np.array([True, False, True]), np.array([2, 1, 2, 0])):
        assert evaluate_data("A", {"A": matrix[rows]}).tolist() == dense[rows].tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([3], [0], [0], [1]), "two numbers"),
        (([3, 1e30], [0], [0], [1]), r"shape\[1\] is 1e\+30"),
        (([3, 2], [3], [0], [1]), "count from 0"),
        (([3, 2], [0], [0.5], [1]), r"columns\[0\] is 0.5"),
        (([3, 2], [0, 1], [0], [1]), "they have 2, 1 and 1"),
        (([3, 2], [0], [0], ["1"]), "values must be a list of numbers"),
        (([3, 2], [0, [1]], [0], [1]), "rows must be a list of numbers"),
    ],
)
def test_what_describes_no_sparse_matrix(arguments, words):
    with pytest.raises(ValueError, match=words):
        SparseMatrix(*arguments)


def test_a_sparse_matrix_is_checked_without_scipy():
    program = (
        "import sys\n"
        "from solver.expressions import check\n"
        "from solver.expressions.base.sparse import SparseMatrix\n"
        "A = SparseMatrix([2, 2], [0, 1], [1, 1], [3, 4])\n"
        "check('sum((A.T @ A @ x + A @ [1, 2])^2)', 2, None, {'A': A})\n"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
