"""Well-known functions of a few variables. Most have no customary start, so these are ours."""

import math

from benchmarks.robustness.problems import define

problem = define("small", "")
SURVEY = "Jamil and Yang, A literature survey of benchmark functions (2013)"
DIXON = "Dixon and Szegö, Towards global optimisation 2 (1978)"
HARTMANN = {
    "c": [1, 1.2, 3, 3.2],
    "A": [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    "P": [
        [0.3689, 0.117, 0.2673],
        [0.4699, 0.4387, 0.747],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ],
}
SHEKEL = {"c": [0.1, 0.2, 0.2, 0.4, 0.4], "A": [[4] * 4, [1] * 4, [8] * 4, [6] * 4, [3, 7, 3, 7]]}

# fmt: off
PROBLEMS = [
    problem("branin",
        "(b - 5.1*a^2/(4*pi^2) + 5*a/pi - 6)^2 + 10*(1 - 1/(8*pi))*cos(a) + 10",
        [0.5, 1], 5 / (4 * math.pi), DIXON, "a b", lower=[-5, 0], upper=[10, 15]),
    problem("goldstein-price",
        """p = 1 + (a + b + 1)^2*(19 - 14*a + 3*a^2 - 14*b + 6*a*b + 3*b^2)
        p*(30 + (2*a - 3*b)^2*(18 - 32*a + 12*a^2 + 48*b - 36*a*b + 27*b^2))""",
        [0.2, -0.6], 3, DIXON, "a b"),
    problem("hartmann-3", "-sum(c[k]*exp(-sum(A[k]*(x - P[k])^2)) for k in range(4))",
        [0.5] * 3, -3.862782148, DIXON, lower=0, upper=1, data=HARTMANN),
    problem("shekel-5", "-sum(1/(sum((x - A[k])^2) + c[k]) for k in range(5))",
        [3, 4, 5, 3], -10.15319968, DIXON, lower=0, upper=10, data=SHEKEL),
    problem("six-hump-camel", "(4 - 2.1*a^2 + a^4/3)*a^2 + a*b + 4*(b^2 - 1)*b^2",
        [0.5, 0.2], -1.031628453, SURVEY, "a b"),
    problem("three-hump-camel", "2*a^2 - 1.05*a^4 + a^6/6 + a*b + b^2",
        [0.7, -1], 0, SURVEY, "a b"),
    problem("booth", "(a + 2*b - 7)^2 + (2*a + b - 5)^2", [-4, 6], 0, SURVEY, "a b"),
    problem("zakharov", "s = sum(range(1, 7)*x)/2; sum(x^2) + s^2 + s^4", [3] * 6, 0, SURVEY),
    problem("dixon-price", "(x[0] - 1)^2 + sum(range(2, 7)*(2*x[1:]^2 - x[:-1])^2)",
        [2] * 6, 0, SURVEY),
    problem("styblinski-tang", "sum(x^4 - 16*x^2 + 5*x)/2",
        [0, -1, 0.1, -4], -156.6646628, SURVEY),
    problem("trid", "sum((x - 1)^2) - sum(x[1:]*x[:-1])", [1] * 6, -50, SURVEY),
    problem("zettl", "(a^2 + b^2 - 2*a)^2 + a/4", [2, 1], -3.791237220e-3, SURVEY, "a b"),
    problem("miele-cantrell", "(exp(a) - b)^4 + 100*(b - c)^6 + tan(c - d)^4 + a^8",
        [1, 2, 2, 2], 0, "Miele and Cantrell, J. Optim. Theory Appl. 3 (1969)", "a b c d"),
    problem("easom", "-cos(a)*cos(b)*exp(-(a - pi)^2 - (b - pi)^2)",
        [2.2, 3.9], -1, SURVEY, "a b", lower=-100, upper=100),
    problem("griewank", "1 + sum(x^2)/4000 - prod(cos(x/sqrt(range(1, 5))))",
        [1, -1, 2, 1], 0, SURVEY),
    problem("chebyshev-rosenbrock", "(x[0] - 1)^2/4 + sum((x[1:] - 2*x[:-1]^2 + 1)^2)",
        [-1, 1, 1, 1, 1], 0,
        "Gürbüzbalaban and Overton, On Nesterov's nonsmooth Chebyshev-Rosenbrock functions (2012)"),
    problem("lennard-jones-4",
        """s = [sum((x[3*j + k] - x[3*m + k])^2 for k in range(3))
            for j in range(4) for m in range(j)]
        sum(1/s^6 - 2/s^3)""",
        [0, 0, 0, 1.3, 0, 0.1, 0.4, 1.2, 0, 0.6, 0.3, 1.4], -6,
        "Hoare and Pal, Physical cluster mechanics, Adv. Phys. 20 (1971)"),
]
# fmt: on
