"""All 35 sums of squares of Moré, Garbow and Hillstrom, in their order and from their starts."""

import numpy as np

from benchmarks.robustness.problems import define

problem = define(
    "mgh",
    "Moré, Garbow and Hillstrom, Testing unconstrained optimization software, ACM TOMS 7 (1981)",
)


def numbers(text):
    return [float(word) for word in text.split()]


def watson(size):
    return f"""t = range(1, 30)/29
    slope = {" + ".join(f"{j}*x[{j}]*t^{j - 1}" for j in range(1, size))}
    value = {" + ".join(f"x[{j}]*t^{j}" for j in range(size))}
    sum((slope - value^2 - 1)^2) + x[0]^2 + (x[1] - x[0]^2 - 1)^2"""


def chebyquad(size):
    lines = ["T0 = 1", "T1 = 2*x - 1"]
    lines += [f"T{k} = 2*T1*T{k - 1} - T{k - 2}" for k in range(2, size + 1)]
    gaps = (f"(mean(T{k}) + {0 if k % 2 else 1 / (k * k - 1)})^2" for k in range(1, size + 1))
    return "\n".join([*lines, " + ".join(gaps)])


BARD = numbers(".14 .18 .22 .25 .29 .32 .35 .39 .37 .58 .73 .96 1.34 2.10 4.39")
GAUSSIAN = numbers(".0009 .0044 .0175 .0540 .1295 .2420 .3521 .3989")
MEYER = numbers("""34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820
    3307 2872""")
KOWALIK = {
    "y": numbers(".1957 .1947 .1735 .1600 .0844 .0627 .0456 .0342 .0323 .0235 .0246"),
    "u": numbers("4 2 1 .5 .25 .167 .125 .1 .0833 .0714 .0625"),
}
OSBORNE_1 = numbers(""".844 .908 .932 .936 .925 .908 .881 .850 .818 .784 .751 .718 .685 .658 .628
    .603 .580 .558 .538 .522 .506 .490 .478 .467 .457 .448 .438 .431 .424 .420 .414 .411 .406""")
OSBORNE_2 = numbers("""1.366 1.191 1.112 1.013 .991 .885 .831 .847 .786 .725 .746 .679 .608 .655
    .616 .606 .602 .626 .651 .724 .649 .649 .694 .644 .624 .661 .612 .558 .533 .495 .500 .423 .395
    .375 .372 .391 .396 .405 .428 .429 .523 .562 .607 .653 .672 .708 .633 .668 .645 .632 .591 .559
    .597 .625 .739 .710 .729 .720 .636 .581 .428 .292 .162 .098 .054""")
MESH = np.arange(1, 11) / 11
GREEN = np.minimum.outer(MESH, MESH) * (1 - np.maximum.outer(MESH, MESH))
SECOND_DIFFERENCE = 2 * np.eye(10) - np.eye(10, k=1) - np.eye(10, k=-1)
BAND = np.tri(10, k=1) - np.tri(10, k=-6) - np.eye(10)

ROSENBROCK = "sum(100*(x[1::2] - x[::2]^2)^2 + (1 - x[::2])^2)"
POWELL_SINGULAR = """a = x[::4]; b = x[1::4]; c = x[2::4]; d = x[3::4]
    sum((a + 10*b)^2 + 5*(c - d)^2 + (b - 2*c)^4 + 10*(a - d)^4)"""
WOOD = """a = x[::4]; b = x[1::4]; c = x[2::4]; d = x[3::4]
    sum(100*(b - a^2)^2 + (1 - a)^2 + 90*(d - c^2)^2 + (1 - c)^2 +
        10*(b + d - 2)^2 + (b - d)^2/10)"""

# fmt: off
PROBLEMS = [
    problem("rosenbrock", ROSENBROCK, [-1.2, 1], 0, "1"),
    problem("freudenstein-roth",
        "(a - 13 + ((5 - b)*b - 2)*b)^2 + (a - 29 + ((b + 1)*b - 14)*b)^2",
        [0.5, -2], 0, "2", "a b"),
    problem("powell-badly-scaled",
        "(1e4*a*b - 1)^2 + (exp(-a) + exp(-b) - 1.0001)^2", [0, 1], 0, "3", "a b"),
    problem("brown-badly-scaled",
        "(a - 1e6)^2 + (b - 2e-6)^2 + (a*b - 2)^2", [1, 1], 0, "4", "a b"),
    problem("beale",
        "(1.5 - a*(1 - b))^2 + (2.25 - a*(1 - b^2))^2 + (2.625 - a*(1 - b^3))^2",
        [1, 1], 0, "5", "a b"),
    problem("jennrich-sampson",
        "i = range(1, 11); sum((2 + 2*i - exp(i*a) - exp(i*b))^2)",
        [0.3, 0.4], 124.3621824, "6", "a b"),
    problem("helical-valley",
        """turn = atan(b/a)/(2*pi) + where(a < 0, 0.5, 0)
        100*(c - 10*turn)^2 + 100*(sqrt(a^2 + b^2) - 1)^2 + c^2""",
        [-1, 0, 0], 0, "7", "a b c"),
    problem("bard",
        "u = range(1, 16); v = 16 - u; sum((y - a - u/(v*b + minimum(u, v)*c))^2)",
        [1, 1, 1], 8.214877307e-3, "8", "a b c", data={"y": BARD}),
    problem("gaussian",
        "t = (8 - range(1, 16))/2; sum((a*exp(-b*(t - c)^2/2) - y)^2)",
        [0.4, 1, 0], 1.12793277e-8, "9", "a b c", data={"y": GAUSSIAN + GAUSSIAN[-2::-1]}),
    problem("meyer",
        "t = 45 + 5*range(1, 17); sum((a*exp(b/(t + c)) - y)^2)",
        [0.02, 4000, 250], 87.94585517, "10", "a b c", data={"y": MEYER}),
    problem("gulf",
        """t = range(1, 100)/100; y = 25 + (-50*log(t))^(2/3)
        sum((exp(-abs(y - b)^c/a) - t)^2)""",
        [5, 2.5, 0.15], 0, "11", "a b c"),
    problem("box-3d",
        "t = range(1, 11)/10; sum((exp(-t*a) - exp(-t*b) - c*(exp(-t) - exp(-10*t)))^2)",
        [0, 10, 20], 0, "12", "a b c"),
    problem("powell-singular", POWELL_SINGULAR, [3, -1, 0, 1], 0, "13"),
    problem("wood", WOOD, [-3, -1, -3, -1], 0, "14"),
    problem("kowalik-osborne",
        "sum((y - a*(u^2 + u*b)/(u^2 + u*c + d))^2)",
        [0.25, 0.39, 0.415, 0.39], 3.075056038e-4, "15", "a b c d", data=KOWALIK),
    problem("brown-dennis",
        "t = range(1, 21)/5; sum(((a + t*b - exp(t))^2 + (c + d*sin(t) - cos(t))^2)^2)",
        [25, 5, -5, -1], 85822.20163, "16", "a b c d"),
    problem("osborne-1",
        "t = 10*range(33); sum((y - x[0] - x[1]*exp(-t*x[3]) - x[2]*exp(-t*x[4]))^2)",
        [0.5, 1.5, -1, 0.01, 0.02], 5.464894697e-5, "17", data={"y": OSBORNE_1}),
    problem("biggs-exp6",
        """t = range(1, 14)/10; y = exp(-t) - 5*exp(-10*t) + 3*exp(-4*t)
        sum((x[2]*exp(-t*x[0]) - x[3]*exp(-t*x[1]) + x[5]*exp(-t*x[4]) - y)^2)""",
        [1, 2, 1, 1, 1, 1], 0, "18"),
    problem("osborne-2",
        """t = range(65)/10
        peaks = x[1]*exp(-(t - x[8])^2*x[5]) + x[2]*exp(-(t - x[9])^2*x[6]) +
            x[3]*exp(-(t - x[10])^2*x[7])
        sum((y - x[0]*exp(-t*x[4]) - peaks)^2)""",
        [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5], 4.013773629e-2, "19",
        data={"y": OSBORNE_2}),
    problem("watson", watson(9), [0] * 9, 1.399760138e-6, "20"),
    problem("extended-rosenbrock", ROSENBROCK, [-1.2, 1] * 10, 0, "21"),
    problem("extended-powell", POWELL_SINGULAR, [3, -1, 0, 1] * 5, 0, "22"),
    problem("penalty-1",
        "1e-5*sum((x - 1)^2) + (sum(x^2) - 0.25)^2", range(1, 11), 7.087651467e-5, "23"),
    problem("penalty-2",
        """i = range(2, 11); y = exp(i/10) + exp((i - 1)/10); w = exp(x/10)
        small = sum((w[1:] + w[:-1] - y)^2) + sum((w[1:] - exp(-0.1))^2)
        (x[0] - 0.2)^2 + 1e-5*small + (sum(range(10, 0, -1)*x^2) - 1)^2""",
        [0.5] * 10, 2.936605375e-4, "24"),
    problem("variably-dimensioned",
        "s = sum(range(1, 11)*(x - 1)); sum((x - 1)^2) + s^2 + s^4",
        1 - np.arange(1, 11) / 10, 0, "25"),
    problem("trigonometric",
        "sum((10 - sum(cos(x)) + range(1, 11)*(1 - cos(x)) - sin(x))^2)", [0.1] * 10, 0, "26"),
    problem("brown-almost-linear",
        "sum((x[:-1] + sum(x) - 11)^2) + (prod(x) - 1)^2", [0.5] * 10, 0, "27"),
    problem("discrete-boundary-value",
        "sum((D @ x + (x + t + 1)^3/(2*11^2))^2)", MESH * (MESH - 1), 0, "28",
        data={"D": SECOND_DIFFERENCE.tolist(), "t": MESH.tolist()}),
    problem("discrete-integral-equation",
        "sum((x + G @ (x + t + 1)^3/(2*11))^2)", MESH * (MESH - 1), 0, "29",
        data={"G": GREEN.tolist(), "t": MESH.tolist()}),
    problem("broyden-tridiagonal",
        "sum(((3 - 2*x)*x - N @ x + 1)^2)", [-1] * 10, 0, "30",
        data={"N": (np.eye(10, k=-1) + 2 * np.eye(10, k=1)).tolist()}),
    problem("broyden-banded",
        "sum((x*(2 + 5*x^2) + 1 - B @ (x*(1 + x)))^2)", [-1] * 10, 0, "31",
        data={"B": BAND.tolist()}),
    # These three have 20 residuals.
    problem("linear-full-rank",
        "s = sum(x)/10 + 1; sum((x - s)^2) + 10*s^2", [1] * 10, 10, "32"),
    problem("linear-rank-1",
        "sum((range(1, 21)*sum(range(1, 11)*x) - 1)^2)", [1] * 10, 20 * 19 / (2 * 41), "33"),
    problem("linear-rank-1-zero-edges",
        "2 + sum((range(1, 19)*sum(range(2, 10)*x[1:-1]) - 1)^2)", [1] * 10, 454 / 74, "34"),
    problem("chebyquad", chebyquad(8), np.arange(1, 9) / 9, 3.516873726e-3, "35"),
]
# fmt: on
