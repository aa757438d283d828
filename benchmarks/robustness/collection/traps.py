"""Starts and functions that invite a wrong verdict. Each answer is a closed form.

Every local minimum of a trap has the same value, so no other point counts. Where there is no
minimum, the right answer is to report no success.
"""

import math

from benchmarks.robustness.problems import NO_MINIMUM, define

trap = define("traps", "closed form", trap=True)

# fmt: off
PROBLEMS = [
    # The gradient is zero at the start, or all the way to a saddle.
    trap("saddle", "x[0]^2 + (x[1]^2 - 1)^2", [0, 0], 0),
    trap("path-to-saddle", "(x[0] - 3)^2 + (x[1]^2 - 1)^2", [0, 0], 0),
    trap("summit", "(sum(x^2) - 4)^2", [0] * 5, 0),
    trap("inflection", "x[0]^3 + x[0]^4", [0], -27 / 256),
    trap("inflection-ahead", "x[0]^3 + x[0]^4", [2], -27 / 256),
    trap("monkey-saddle", "x[0]^3 - 3*x[0]*x[1]^2 + sum(x^2)^2", [0, 0], -27 / 256),
    trap("quartic-summit", "sum(x^6 - x^4)", [0, 0], -8 / 27),
    trap("product-of-three", "(prod(x) - 1)^2", [0, 0, 0], 0),
    trap("peano", "(x[1] - x[0]^2)*(x[1] - 3*x[0]^2) + x[0]^6", [0, 0], -4 / 27),
    # The Hessian is singular at the minimum.
    trap("eighth-power", "sum((x - 1)^8)", [3, -2], 0),
    trap("line-of-minima", "(x[0] + 2*x[1] - 3)^2", [5, 5], 0),
    trap("ring-of-minima", "(sum(x^2) - 1)^2", [2, 0.5], 0),
    trap("flat-floor", "sum(maximum(abs(x) - 1, 0)^3)", [4, -3], 0),
    # A bound has a zero multiplier.
    trap("degenerate-minimum", "sum(x^2) + x[0]*x[1]", [1, 2], 0, lower=0),
    trap("degenerate-summit", "-sum(x^2)", [0, 0, 0], -3, lower=0, upper=1),
    trap("degenerate-pair", "sum(x^2) - 3*x[0]*x[1]", [0, 0], -1, lower=0, upper=1),
    trap("blocked-curvature", "sum(x^2) + 4*x[0]*x[1]", [1, 1], 0, lower=0),
    trap("degenerate-cubic", "-prod(x)", [0, 0, 0], -1, lower=0, upper=1),
    # There is a kink on the way, or at the minimum.
    trap("kink", "1 + abs(x[0] - 1) + (x[1] - 2)^2", [3, 0], 1),
    trap("kinked-valley", "1 + 10*abs(x[1] - x[0]) + (x[0] + x[1] - 4)^2", [-1, 0], 1),
    trap("kinked-summit", "(abs(x[0]) - 1)^2 + x[1]^2", [0, 1], 0),
    trap("larger-of-two", "maximum(sum((x - 1)^2), sum((x + 1)^2))", [3, -1], 2),
    trap("cone", "1 + norm(x - 1)", [4, -2, 0], 1),
    trap("huber", "r = x - 5; sum(where(abs(r) < 1, r^2/2, abs(r) - 0.5))", [-100, 60], 0),
    # The domain ends at a bound, or with no bound to say so.
    trap("entropy", "sum(x*log(x))", [3, 1e-3], -2 / math.e, lower=0),
    trap("entropy-from-edge", "sum(xlogy(x, x))", [0, 0], -2 / math.e, lower=0),
    trap("root-at-edge", "1 + sqrt(x[0]) + (x[1] - 1)^2", [2, 0], 1, lower=[0, None]),
    trap("root-from-edge", "x[0] - 2*sqrt(x[0])", [0], -1, lower=0),
    trap("unguarded-logarithm", "sum(x - log(x))", [50, 1e-4], 2),
    trap("barrier", "sum(1/x + 1/(1 - x))", [1e-6, 0.999], 8, lower=0, upper=1),
    # The slope at the start is lost in rounding, or nearly.
    trap("bell-tail", "-exp(-sum((x - 5)^2))", [0, 2], -1),
    trap("bell-plateau", "1 - exp(-(x[0] - 8)^2)", [0], 0),
    trap("saturated", "(tanh(x[0]) - 0.5)^2", [25], 0),
    trap("large-offset", "1e6 + sum(log(1 + (x - 300)^2))", [0, 0], 1e6),
    # There is no minimum.
    trap("slope", "x[0] + x[1]^2", [0, 1], NO_MINIMUM),
    trap("faint-slope", "1e-12*x[0] + x[1]^2", [0, 1], NO_MINIMUM),
    trap("cubic", "x[0]^3", [1], NO_MINIMUM),
    trap("slow-descent", "-log(x[0])", [2], NO_MINIMUM, lower=1),
    trap("curved-descent", "(x[1] - x[0]^2)^2 - x[0]", [0, 0], NO_MINIMUM),
    trap("pole", "-1/x[0]^2", [1], NO_MINIMUM),
    trap("logarithmic-pit", "log(sum(x^2))", [1, 2], NO_MINIMUM),
]
# fmt: on
