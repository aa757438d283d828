"""First sight of a problem: our HTTP round trip over each peer's build and solve in process.

Each problem is written once, over any kind of number. Run on `Text` it gives our request, and on
CasADi's symbols the peers' objective. Most are from Moré, Garbow and Hillstrom (1981).
"""

import itertools
import math
import statistics
from types import SimpleNamespace

import casadi
import numpy as np

from benchmarks import peers
from benchmarks.harness import fresh_service, solve_over_http, timed

FREE = (-math.inf, math.inf)


class Text(str):
    """Arithmetic that writes itself down."""


for _name, _sign in {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "^"}.items():
    setattr(Text, f"__{_name}__", lambda a, b, sign=_sign: Text(f"({a} {sign} {b})"))
    setattr(Text, f"__r{_name}__", lambda a, b, sign=_sign: Text(f"({b} {sign} {a})"))
WRITTEN = SimpleNamespace(
    total=lambda terms: Text(f"({' + '.join(terms)})"),
    **{f: lambda a, f=f: Text(f"{f}({a})") for f in ("exp", "log", "sin", "cos")},
)
SYMBOLIC = SimpleNamespace(
    total=sum, exp=casadi.exp, log=casadi.log, sin=casadi.sin, cos=casadi.cos
)


def rosenbrock(x, m):
    return m.total(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in itertools.pairwise(x))


def beale(x, m):
    return m.total((y - x[0] * (1 - x[1] ** k)) ** 2 for k, y in enumerate((1.5, 2.25, 2.625), 1))


def powell_singular(x, m):
    return m.total(
        (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4
        for a, b, c, d in zip(*(x[k::4] for k in range(4)), strict=True)
    )


def box_exponentials(x, m):
    return m.total(
        (m.exp(-t * x[0]) - m.exp(-t * x[1]) - x[2] * (math.exp(-t) - math.exp(-10 * t))) ** 2
        for t in (k / 10 for k in range(1, 21))
    )


def trigonometric(x, m):
    shared = len(x) - m.total(map(m.cos, x))
    return m.total((shared + k * (1 - m.cos(v)) - m.sin(v)) ** 2 for k, v in enumerate(x, 1))


def broyden_tridiagonal(x, m):
    rows = zip([0, *x], x, [*x[1:], 0], strict=False)
    return m.total(((3 - 2 * v) * v - left - 2 * right + 1) ** 2 for left, v, right in rows)


def penalty(x, m):
    return 1e-5 * m.total((v - 1) ** 2 for v in x) + (m.total(v**2 for v in x) - 0.25) ** 2


def hanging_string(x, m):
    stretch = m.total((b - a) ** 2 for a, b in itertools.pairwise([0, *x, 0]))
    return 500 * stretch + m.total(x)


def entropy(x, m):
    return m.total(v * m.log(v) + v * (k % 5) for k, v in enumerate(x)) + (m.total(x) - 3) ** 2


def lennard_jones(x, m):
    atoms = [x[k : k + 3] for k in range(0, len(x), 3)]
    squares = (
        m.total((p - q) ** 2 for p, q in zip(a, b, strict=True))
        for a, b in itertools.combinations(atoms, 2)
    )
    return m.total(1 / s**6 - 2 / s**3 for s in squares)


def scales(size):
    """From 1 to 1e5, as Gould scales the banded problems of CUTEst."""
    return np.geomspace(1, 1e5, size)


def scaled(x):
    return [scale * v for scale, v in zip(scales(len(x)).tolist(), x, strict=True)]


def scaled_broyden(x, m):
    x = scaled(x)

    def band(k):
        return m.total(v * (1 + v) for v in [*x[max(k - 5, 0) : k], *x[k + 1 : k + 2]])

    return m.total((v * (2 + 5 * v**2) + 1 - band(k)) ** 2 for k, v in enumerate(x))


def scaled_curly(x, m):
    x = scaled(x)
    sums = (m.total(x[k : k + 11]) for k in range(len(x)))
    return m.total(q**4 - 20 * q**2 - 0.1 * q for q in sums)


def scaled_cosine(x, m):
    return m.total(m.cos(a**2 - b / 2) for a, b in itertools.pairwise(scaled(x)))


def cyclooctane(x, m):
    """A ring with fixed bonds and angles, which can still flex: a flat minimum at zero."""
    atoms = [x[k : k + 3] for k in range(0, len(x), 3)]
    return m.total(
        (m.total((p - q) ** 2 for p, q in zip(atom, atoms[k - apart], strict=True)) - square) ** 2
        for k, atom in enumerate(atoms)
        for apart, square in ((1, 1), (2, 8 / 3))
    )


PROBLEMS = [
    (rosenbrock, [-1.2, 1], FREE),
    (rosenbrock, [-1.2, 1] * 15, (-2, 0.9)),
    (beale, [1, 1], (-4.5, 4.5)),
    (powell_singular, [3, -1, 0, 1] * 10, FREE),
    (box_exponentials, [0, 10, 20], (0, 30)),
    (trigonometric, [1 / 20] * 20, FREE),
    (broyden_tridiagonal, [-1] * 100, FREE),
    (penalty, list(range(1, 31)), FREE),
    (hanging_string, [0] * 100, (-0.6, math.inf)),
    (entropy, [0.5] * 40, (1e-9, 1)),
    (lennard_jones, [0, 0, 0, 1.1, 0, 0, 0.5, 1, 0, 0.5, 0.3, 1, 0.5, 0.4, -1], (-2, 2)),
]
# Apart, since L-BFGS-B fails slowly on the scaled ones, which would flatter our mean.
AWKWARD = [
    (cyclooctane, [math.sin(k * k) for k in range(24)], FREE),
    (scaled_broyden, (-1 / scales(50)).tolist(), FREE),
    (scaled_curly, (scales(50) * np.linspace(2e-6, 1e-4, 50)).tolist(), FREE),
    (scaled_cosine, (1 / scales(30)).tolist(), FREE),
]


def symbolic(function, size):
    x = casadi.SX.sym("x", size)
    return x, function(casadi.vertsplit(x), SYMBOLIC)


def with_ipopt(function, x0, box):
    return peers.ipopt(*symbolic(function, len(x0)), x0, *box).f


def with_lbfgsb(function, x0, box):
    x, f = symbolic(function, len(x0))
    buffer, evaluate = casadi.Function("fg", [x], [f, casadi.gradient(f, x)]).buffer()
    point, value, gradient = np.zeros(len(x0)), np.zeros(1), np.zeros(len(x0))
    buffer.set_arg(0, memoryview(point))
    buffer.set_res(0, memoryview(value))
    buffer.set_res(1, memoryview(gradient))

    def value_and_gradient(given):
        point[:] = given
        evaluate()
        return value[0], gradient.copy()

    return peers.lbfgsb(value_and_gradient, x0, *box)


def race(client, function, x0, box):
    text = function([Text(f"x[{k}]") for k in range(len(x0))], WRITTEN)
    lower, upper = peers.as_json(box)
    ours = solve_over_http(client, {"objective": text, "x0": x0, "lower": lower, "upper": upper})
    return *ours, [timed(peer, function, x0, box) for peer in (with_ipopt, with_lbfgsb)]


def race_all(client, problems):
    ratios = [
        peers.compare(f"{function.__name__} {len(x0)}", *race(client, function, x0, box))
        for function, x0, box in problems
    ]
    to_ipopt, to_lbfgsb = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"geometric mean: {to_ipopt:.2f} of Ipopt's time, {to_lbfgsb:.2f} of L-BFGS-B's")
    print(f"worst: {max(ratio for ratio, _ in ratios):.2f} of Ipopt's time")


def run():
    with fresh_service() as service:
        for _ in range(10):
            race(service.client, penalty, [1, 2], FREE)
        peers.print_heading()
        race_all(service.client, PROBLEMS)
        race_all(service.client, AWKWARD)
