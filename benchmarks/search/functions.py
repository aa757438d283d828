"""Functions with many valleys, each in a box that is not centred on its lowest point.

The formulas and lowest values are the usual ones: see Jamil and Yang (2013), and for the cluster
Wales and Doye (1997).
"""

from itertools import combinations
from math import pi
from typing import NamedTuple


class Function(NamedTuple):
    text: str
    lower: list[float]
    upper: list[float]
    best: float

    def is_solved(self, f):
        return bool(f <= self.best + 1e-5 * (1 + abs(self.best)))


def _cube(text, size, low, high, best=0.0):
    return Function(text, [low] * size, [high] * size, best)


def _cluster(atoms):
    pairs = combinations(range(0, 3 * atoms, 3), 2)
    squares = [" + ".join(f"(x[{i + c}] - x[{j + c}])^2" for c in range(3)) for i, j in pairs]
    return " + ".join(f"({square})^-6 - 2*({square})^-3" for square in squares)


_WELLS = {
    (4, 4, 4, 4): 0.1, (1, 1, 1, 1): 0.2, (8, 8, 8, 8): 0.2, (6, 6, 6, 6): 0.4, (3, 7, 3, 7): 0.4,
    (2, 9, 2, 9): 0.6, (5, 5, 3, 3): 0.3, (8, 1, 8, 1): 0.7, (6, 2, 6, 2): 0.5,
    (7, 3.6, 7, 3.6): 0.5,
}  # fmt: skip
_SHEKEL = "".join(f" - 1/({c} + sum((x - {list(at)})^2))" for at, c in _WELLS.items())
_RASTRIGIN = "sum(x^2 - 10*cos(2*pi*x) + 10)"
_GRIEWANK = "1 + sum(x^2)/4000 - prod(cos(x/sqrt(range(1, len(x) + 1))))"
_WEIERSTRASS = " + ".join(f"0.5^{k}*sum(cos(2*pi*3^{k}*(x + 0.5)) + 1)" for k in range(21))
_AB = "a = x[0]\nb = x[1]\n"

# fmt: off
FUNCTIONS = {
    "Rastrigin 10": _cube(_RASTRIGIN, 10, -4.1, 5.12),
    "Rastrigin 30": _cube(_RASTRIGIN, 30, -4.1, 5.12),
    "Schwefel 10": _cube("sum(418.9828872724338 - x*sin(sqrt(abs(x))))", 10, -500, 500),
    "Ackley 10": _cube("20 + e - 20*exp(-sqrt(mean(x^2))/5) - exp(mean(cos(2*pi*x)))", 10, -25, 32),
    "Griewank 2": _cube(_GRIEWANK, 2, -500, 600),
    "Griewank 5": _cube(_GRIEWANK, 5, -500, 600),
    "Michalewicz 10": _cube("-sum(sin(x)*sin(range(1, 11)*x^2/pi)^20)", 10, 0, pi, -9.66015171),
    "Rosenbrock 10": _cube("sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)", 10, -25, 30),
    "Lennard-Jones 7": _cube(_cluster(7), 21, -2, 2, -16.505384),
    "Shekel": _cube(_SHEKEL, 4, 0, 10, -10.5364098),
    "Salomon 5": _cube("1 - cos(2*pi*norm(x)) + norm(x)/10", 5, -80, 100),
    "power sum": _cube(
        "(sum(x) - 8)^2 + (sum(x^2) - 18)^2 + (sum(x^3) - 44)^2 + (sum(x^4) - 114)^2", 4, 0, 4),
    "de Villiers-Glasser": _cube(
        "t = range(24)/10\n"
        "sum((x[0]*x[1]^t*sin(x[2]*t + x[3]) - 60.137*1.371^t*sin(3.112*t + 1.761))^2)", 4, 1, 100),
    "egg holder": _cube(
        _AB + "-(b + 47)*sin(sqrt(abs(b + a/2 + 47))) - a*sin(sqrt(abs(a - b - 47)))",
        2, -512, 512, -959.6406627),
    "Bukin 6": Function(
        _AB + "100*sqrt(abs(b - a^2/100)) + abs(a + 10)/100", [-15, -3], [-5, 3], 0),
    "cross-legged table": _cube(
        "-1/(abs(prod(sin(x))*exp(abs(100 - norm(x)/pi))) + 1)^0.1", 2, -9, 10, -1),
    "drop wave": _cube("-(1 + cos(12*norm(x)))/(sum(x^2)/2 + 2)", 2, -4.5, 5.12, -1),
    "Schaffer 2": _cube(
        _AB + "0.5 + (sin(a^2 - b^2)^2 - 0.5)/(1 + sum(x^2)/1000)^2", 2, -90, 100),
    "Schaffer 4": _cube(
        _AB + "0.5 + (cos(sin(abs(a^2 - b^2)))^2 - 0.5)/(1 + sum(x^2)/1000)^2",
        2, -90, 100, 0.292578632),
    "Levy 13": _cube(
        _AB + "sin(3*pi*a)^2 + (a - 1)^2*(1 + sin(3*pi*b)^2) + (b - 1)^2*(1 + sin(2*pi*b)^2)",
        2, -9, 10),
    "Weierstrass": _cube(_WEIERSTRASS, 2, -0.45, 0.5),
    "tripod": _cube(
        "p = x >= 0\n"
        "p[1]*(1 + p[0]) + abs(x[0] + 50*p[1]*(1 - 2*p[0])) + abs(x[1] + 50*(1 - 2*p[1]))",
        2, -90, 100),
    "trigonometric": _cube(
        "z = (x - 0.9)^2\n1 + sum(8*sin(7*z)^2 + 6*sin(14*z)^2 + z)", 2, -450, 500, 1),
    "hundred-digit challenge": _cube(
        _AB + "exp(sin(50*a)) + sin(60*exp(b)) + sin(70*sin(a)) + sin(sin(80*b))"
        " - sin(10*(a + b)) + (a^2 + b^2)/4", 2, -8, 9, -3.306868647475),
    "Whitley": _cube(
        "y = [100*(u^2 - v)^2 + (1 - v)^2 for u in x for v in x]\nsum(y^2/4000 - cos(y) + 1)",
        3, -9, 10.24),
    "Damavandi": _cube(
        "z = pi*(x - 2)\n(1 - abs(prod(sin(z)/z))^5)*(2 + (x[0] - 7)^2 + 2*(x[1] - 7)^2)",
        2, 0, 14),
    "Holder table": _cube(
        _AB + "-abs(sin(a)*cos(b)*exp(abs(1 - norm(x)/pi)))", 2, -10, 10, -19.2085025678),
    "curved cusp": _cube(
        _AB + "sqrt(abs(cos(sqrt(abs(a^2 + b))))) + (a + b)/100", 2, -10, 10, -0.184666993),
}
# fmt: on
