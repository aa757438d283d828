"""Special functions keep their digits far out and at removable points. mpmath is the reference."""

from functools import cache
from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from solver.expressions import check, evaluate_data
from solver.expressions.engines.vectorized import Vectorized
from tests.expressions.helpers import ENGINES, assert_close, derivatives


def ndtri(p):
    start = mp.mpf(special.ndtri(float(p)))
    return mp.findroot(lambda z: mp.log(mp.ncdf(z) / p), (start, start + 1e-12))


def log_ndtr(a):
    return mp.log(mp.ncdf(a)) if a < 0 else mp.log1p(-mp.ncdf(-a))


def expit(a):
    return 1 / (1 + mp.exp(-a))


def voigt(x, sigma, gamma):
    if abs(sigma) < 1e-40:  # the first two terms of its series in σ
        return mp.re(1j / mp.pi * (1 / mp.mpc(x, gamma) + sigma**2 / mp.mpc(x, gamma) ** 3))
    z = mp.mpc(x, gamma) / (abs(sigma) * mp.sqrt(2))
    return mp.re(mp.exp(-z * z) * mp.erfc(-1j * z)) / (abs(sigma) * mp.sqrt(2 * mp.pi))


def jinc(a):
    return mp.hyp0f1(2, -a * a / 4) / 2


SMALL = [1e-30, 1e-9, 9e-5, 2e-4, 0.03]
# A text, its meaning, and points. These lie on both sides of each change of method.
CASES = {
    "gammaln(a)": (lambda a: mp.log(abs(mp.gamma(a))), [1e-100, 0.3, 7, 1e12, -2.3, -100.6]),
    "gamma(a)": (mp.gamma, [1e-60, 0.3, 7, 160, -2.3, -100.6]),
    "digamma(a)": (mp.digamma, [1e-60, 0.3, 7, 1e12, -2.3]),
    "erfc(a)": (mp.erfc, [-5, 1e-9, 2, 25]),
    "erfcx(a)": (lambda a: mp.exp(a * a) * mp.erfc(a), [-25, -2, 0, 1, 4, 6.99, 7.01, 300, 1e8]),
    "ndtr(a)": (mp.ncdf, [-37, -3, 1e-9, 2, 12]),
    "log_ndtr(a)": (log_ndtr, [-1e8, -1e4, -40, -9.95, -9.85, -2, 0, 3, 12, 36]),
    "ndtri(a)": (ndtri, [1e-12, 0.02, 0.4, 0.9, 1 - 1e-12]),
    "expit(a)": (expit, [-700, -40, 0.1, 40]),
    "logit(a)": (lambda p: mp.log(p / (1 - p)), [1e-30, 0.3, 0.51, 1 - 1e-12]),
    "sinc(a)": (mp.sincpi, [0, *SMALL, 0.49, 0.51, -1.2, 7.25, 1e9 + 0.3]),
    "cbrt(a)": (lambda a: mp.sign(a) * mp.cbrt(abs(a)), [-8, 1e-30, 1e30]),
    "j0(a)": (mp.j0, [0, *SMALL, -2, 11, 1000]),
    "j1(a)": (mp.j1, [0, *SMALL, -2, 11, 1000]),
    "i0(a)": (lambda a: mp.besseli(0, a), [0, *SMALL, -2, 30, 700]),
    "i1(a)": (lambda a: mp.besseli(1, a), [0, *SMALL, -2, 30, 700]),
    "i0e(a)": (lambda a: mp.besseli(0, a) / mp.exp(abs(a)), [*SMALL, -2, 21.9, 22.1, -900, 1e9]),
    "i1e(a)": (lambda a: mp.besseli(1, a) / mp.exp(abs(a)), [*SMALL, -2, 21.9, 22.1, -900, 1e9]),
    "betaln(a, b)": (
        lambda a, b: mp.log(abs(mp.beta(a, b))),
        [(2, 3), (1e-9, 4), (1e12, 0.5), (3, 1e-12), (17, 1), (1e3, 2e3), (-0.4, 2.1)],
    ),
    "voigt_profile(a, b, c)": (
        voigt,
        [
            *((x, 1, 0.3) for x in (0, 0.7, 3.4, 3.6, -6, 9.8, 9.95, 50, 1e7)),
            *((x, 0.5, gamma) for x in (1.1, 4, -6) for gamma in (0, 1e-20, -0.02)),
            *((x, sigma, 2) for x in (0, 0.3, 1e4) for sigma in (0, 1e-12, 0.19, 0.3, -0.5)),
        ],
    ),
    # Forms that are rewritten.
    "1 - erf(a)": (mp.erfc, [-3, 0.2, 7, 25]),
    "erf(a) - 1": (lambda a: -mp.erfc(a), [0.2, 7]),
    "(1 + erf(a))/2": (lambda a: mp.erfc(-a) / 2, [-25, 0.2, 3]),
    "1 - 0.5*(erf(a) + 1)": (lambda a: mp.erfc(a) / 2, [-3, 25]),
    "-1 - erf(a) + a*1e-90": (lambda a: a * 1e-90 - mp.erfc(-a), [-9, 3]),
    "1 - erfc(a)": (mp.erf, [1e-20, 2]),
    "3 - 3*pnorm(a)": (lambda a: 3 * mp.ncdf(-a), [-2, 30]),
    "1 - 1/(1 + exp(-a))": (lambda a: expit(-a), [-2, 90]),
    "ndtr(a + 1) - ndtr(a)": (lambda a: mp.ncdf(-a) - mp.ncdf(-a - 1), [-12, 0.2, 30]),
    "log(1 - ndtr(a))": (lambda a: log_ndtr(-a), [-12, 1e4]),
    "log1p(-ndtr(a))": (lambda a: log_ndtr(-a), [-12, 1e4]),
    "log((1 - erf(a))/2)": (lambda a: mp.log(mp.erfc(a) / 2), [-9, 0.3, 1e4]),
    "log(expit(a))": (lambda a: mp.log(expit(a)), [-60, 0, 60]),
    "log(1 - expit(a))": (lambda a: mp.log(expit(-a)), [-60, 0, 60]),
    "log(2*gamma(a))": (lambda a: mp.log(2 * mp.gamma(a)), [0.3, 1e6]),
    "j1(a)/a": (jinc, [0, *SMALL, 2, 1000]),
    "i1(a)/a": (lambda a: mp.hyp0f1(2, a * a / 4) / 2, [0, *SMALL, 2]),
    "(2*b*j1(3*a)/(3*a))^2": (lambda a, b: (2 * b * jinc(3 * a)) ** 2, [(0, 2), (0.4, 2)]),
    "4*j1(a)^2/a^2": (lambda a: 4 * jinc(a) ** 2, [0, 0.4]),
}
POINTS = [
    (text, tuple(np.atleast_1d(point).astype(float).tolist()))
    for text, (_, points) in CASES.items()
    for point in points
]


@cache
@mp.workdps(220)
def exact(text, point):
    """By differences, with so many digits that their error does not show."""
    function, size = CASES[text][0], len(point)
    steps = [mp.mpf(10) ** -45 * (min(abs(x), 1) or 1) for x in point]

    def slope(places, at):
        if not places:
            return function(*at)
        place, step = places[0], steps[places[0]]
        ends = ([x + side * step * (i == place) for i, x in enumerate(at)] for side in (1, -1))
        return (slope(places[1:], next(ends)) - slope(places[1:], next(ends))) / (2 * step)

    start, hessian = list(map(mp.mpf, point)), np.empty((size, size))
    for pair in combinations_with_replacement(range(size), 2):
        hessian[pair] = hessian[pair[::-1]] = slope(pair, start)
    return (
        float(function(*start)),
        np.array([slope((i,), start) for i in range(size)], float),
        hessian,
    )


def assert_digits(found, expected, point):
    # What the differences make of an exact zero is below 1e-80.
    np.testing.assert_allclose(found, expected, rtol=2e-11, atol=1e-80 * (0 in point))


def drawn_points():
    """For each function, points at random among the listed ones."""
    rng = np.random.default_rng(0)
    for text, (_, points) in CASES.items():
        for point in rng.choice(points, 2):
            yield text, tuple((point * rng.uniform(0.3, 1, np.size(point))).tolist())


@pytest.mark.parametrize(("text", "point"), [*POINTS, *drawn_points()])
def test_values_and_two_derivatives_keep_their_digits(text, point):
    named, expected = dict(zip("abc", point, strict=False)), exact(text, point)
    for engine in ENGINES:
        for found, wanted in zip(derivatives(text, named, None, engine), expected, strict=True):
            assert_digits(found, wanted, point)
    checked = check(text, len(point), list(named), {})
    many = Vectorized(checked.tree, checked.parameters)
    value, gradient = many.linearize(np.array([point]), range(len(point)))
    assert_digits(value.item(), expected[0], point)
    assert_digits(gradient.ravel(), expected[1], point)


@pytest.mark.parametrize("text", CASES)
def test_rows_that_need_different_methods_share_one_call(text):
    points = [point for case, point in POINTS if case == text]
    columns = dict(zip("abc", np.transpose(points), strict=False))
    values, slopes, curvatures = zip(*(exact(text, point) for point in points), strict=True)
    assert_digits(evaluate_data(text, columns), values, [0])
    rest = {name: column for name, column in columns.items() if name != "a"}
    _, gradient, hessian = derivatives(f"a = x\nsum({text})", columns["a"], rest, ENGINES[1])
    assert_digits(gradient, np.array(slopes)[:, 0], [0])
    assert_digits(hessian, np.diag(np.array(curvatures)[:, 0, 0]), [0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - erf(7)", special.erfc(7)),
        ("1 - expit(50)", special.expit(-50)),
        ("log(pnorm(-50))", special.log_ndtr(-50)),
        ("j1(0)/0", 0.5),
        ("erf(7) - erf(-7) + 1 - 1", 2),
        ("1 - 2*erf(0.5) + 2 - erf(0.5)", 3 - 3 * special.erf(0.5)),
    ],
)
def test_numbers_in_the_text_keep_their_digits_too(text, expected):
    assert evaluate_data(text, {}) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "model",
    [
        "cbrt(a*t)",
        "ndtr(a*log(t))",
        "log(ndtr(a/t))",
        "erfcx(a/t)",
        "1/gamma(a*t)",
        "log(1 - expit(a*log(t)))",
        "softplus(a*log(t))",
        "1 + erf(a*log(t))",
        "ndtr(a/t) - ndtr(a/t^2)",
    ],
)
def test_a_row_where_the_data_are_zero_has_its_limit(model, engine):
    found, expected = (
        derivatives(f"sum({model})", {"a": 1.5}, {"t": t}, engine) for t in ([0, 2, 3], [2, 3])
    )
    for one, other in zip(found, expected, strict=True):
        assert_close(one, other)
