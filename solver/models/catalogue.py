"""Classic test functions, with their usual starts and boxes and their known minima."""

from math import pi
from typing import Any

from solver.models.model import Model


def _classic(
    name: str, description: str, *, minima: list[tuple[list[float], float]], **defaults: Any
) -> Model:
    known = [{"x": x, "f": f} for x, f in minima]
    return Model(name, description, "expression", "builtin", defaults, known)


CLASSICS = (
    _classic(
        "powell",
        "Powell's quartic in a box, the example of NAG's e04lb. Two bounds hold at the minimum.",
        objective="(x1 + 10*x2)^2 + 5*(x3 - x4)^2 + (x2 - 2*x3)^4 + 10*(x1 - x4)^4",
        variables=["x1", "x2", "x3", "x4"],
        x0=[3, -1, 0, 1],
        lower=[1, -2, None, 1],
        upper=[3, 0, None, 3],
        minima=[([1, -0.08523258977836, 0.4093035911346, 1], 2.433787512121)],
    ),
    _classic(
        "rosenbrock",
        "A narrow curved valley, in as many variables as x0 has. The lowest point is all ones.",
        objective="sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)",
        x0=[-1.2, 1],
        minima=[([1, 1], 0)],
    ),
    _classic(
        "himmelblau",
        "Four minima of equal depth around one maximum: a first test of multistart.",
        objective="(x^2 + y - 11)^2 + (x + y^2 - 7)^2",
        variables=["x", "y"],
        x0=[0, 0],
        lower=-5,
        upper=5,
        minima=[
            ([3, 2], 0),
            ([-2.805118086953, 3.131312518251], 0),
            ([-3.779310253378, -3.283185991286], 0),
            ([3.584428340330, -1.848126526964], 0),
        ],
    ),
    _classic(
        "beale",
        "A flat floor between steep corners.",
        objective="(1.5 - x + x*y)^2 + (2.25 - x + x*y^2)^2 + (2.625 - x + x*y^3)^2",
        variables=["x", "y"],
        x0=[1, 1],
        lower=-4.5,
        upper=4.5,
        minima=[([3, 0.5], 0)],
    ),
    _classic(
        "booth",
        "A convex quadratic, which one Newton step solves.",
        objective="(x + 2*y - 7)^2 + (2*x + y - 5)^2",
        variables=["x", "y"],
        x0=[-8, -8],
        lower=-10,
        upper=10,
        minima=[([1, 3], 0)],
    ),
    _classic(
        "branin",
        "A winding valley with three minima of equal depth.",
        objective="(y - 5.1*x^2/(4*pi^2) + 5*x/pi - 6)^2 + 10*(1 - 1/(8*pi))*cos(x) + 10",
        variables=["x", "y"],
        x0=[6, 12],
        lower=[-5, 0],
        upper=[10, 15],
        minima=[(x, 5 / (4 * pi)) for x in ([-pi, 12.275], [pi, 2.275], [3 * pi, 2.475])],
    ),
    _classic(
        "brown_badly_scaled",
        "Two variables that differ by twelve orders of magnitude at the minimum.",
        objective="(x - 1e6)^2 + (y - 2e-6)^2 + (x*y - 2)^2",
        variables=["x", "y"],
        x0=[1, 1],
        minima=[([1e6, 2e-6], 0)],
    ),
    _classic(
        "freudenstein_roth",
        "Two equations as a sum of squares, with a local minimum that solves neither.",
        objective="(x - 13 + ((5 - y)*y - 2)*y)^2 + (x - 29 + ((y + 1)*y - 14)*y)^2",
        variables=["x", "y"],
        x0=[0.5, -2],
        minima=[([5, 4], 0), ([11.41277898690, -0.8968052532745], 48.98425367924)],
    ),
    _classic(
        "goldstein_price",
        "Four minima of different depths, in a box where the value spans five orders of magnitude.",
        objective=(
            "p = 1 + (x + y + 1)^2*(19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2)\n"
            "q = 30 + (2*x - 3*y)^2*(18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2)\n"
            "p*q"
        ),
        variables=["x", "y"],
        x0=[0.5, -1.5],
        lower=-2,
        upper=2,
        minima=[([0, -1], 3), ([-0.6, -0.4], 30), ([1.8, 0.2], 84), ([1.2, 0.8], 840)],
    ),
    _classic(
        "mccormick",
        "A tilted sine wave along a valley.",
        objective="sin(x + y) + (x - y)^2 - 1.5*x + 2.5*y + 1",
        variables=["x", "y"],
        x0=[-1, 1],
        lower=[-1.5, -3],
        upper=[4, 4],
        minima=[
            ([0.5 - pi / 3, -0.5 - pi / 3], -(3**0.5) / 2 - pi / 3),
            ([0.5 + 2 * pi / 3, -0.5 + 2 * pi / 3], -(3**0.5) / 2 + 2 * pi / 3),
        ],
    ),
    _classic(
        "rastrigin",
        "A bowl with a local minimum near every whole-numbered point, in any number of "
        "variables. The lowest is the origin.",
        objective="sum(x^2 + 10 - 10*cos(2*pi*x))",
        x0=[0.3, -0.2],
        lower=-5.12,
        upper=5.12,
        minima=[([0, 0], 0)],
    ),
    _classic(
        "six_hump_camel",
        "Three pairs of minima, mirrored through a saddle at the origin.",
        objective="(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2",
        variables=["x", "y"],
        x0=[0, 0],
        lower=[-3, -2],
        upper=[3, 2],
        minima=[
            ([side * x, side * y], f)
            for x, y, f in (
                (0.08984201310032, -0.7126564030207, -1.031628453490),
                (1.703606714970, -0.7960835686726, -0.2154638243837),
                (1.607104752920, 0.5686514548841, 2.104250310311),
            )
            for side in (1, -1)
        ],
    ),
    _classic(
        "styblinski_tang",
        "Two wells along each of any number of variables. The lowest point has every variable "
        "in its negative well.",
        objective="sum(x^4 - 16*x^2 + 5*x)/2",
        x0=[-1, -0.5],
        lower=-5,
        upper=5,
        minima=[([-2.903534027771, -2.903534027771], -78.33233140754)],
    ),
    _classic(
        "wood",
        "Two coupled Rosenbrock valleys, with a saddle on the way from the start.",
        objective=(
            "100*(x2 - x1^2)^2 + (1 - x1)^2 + 90*(x4 - x3^2)^2 + (1 - x3)^2 +\n"
            "10*(x2 + x4 - 2)^2 + 0.1*(x2 - x4)^2"
        ),
        variables=["x1", "x2", "x3", "x4"],
        x0=[-3, -1, -3, -1],
        lower=-10,
        upper=10,
        minima=[([1, 1, 1, 1], 0)],
    ),
)
