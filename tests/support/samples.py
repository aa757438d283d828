"""Problems for the tests of the command line, the client and the dashboard."""

import math

VALLEY = {"objective": "(1 - a)^2 + 100*(b - a^2)^2", "variables": ["a", "b"], "x0": [-1.2, 1]}

# Steps of length 1 towards a point that is 1e9 away: it runs until it is cancelled.
ENDLESS = {
    "objective": "(a - 1e9)^2 + b^2",
    "variables": ["a", "b"],
    "x0": [0, 1],
    "options": {"stepmx": 1, "maxcal": 2_000_000_000, "iprint": 200, "time_limit": 300},
}

# From ones, the frequency settles in a minimum that explains almost nothing.
WRONG_SINE = {
    "formula": "y ~ a*sin(w*t + p) + c",
    "data": {
        "t": [i / 4 for i in range(80)],
        "y": [round(10 + 3 * math.sin(2.9 * i / 4 + 0.5), 2) for i in range(80)],
    },
    "x0": [1, 1, 1, 1],
}


def table_of(fit):
    """Its data as CSV."""
    rows = [fit["data"], *zip(*fit["data"].values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


WELLS = {"objective": "(a^2 - 1)^2 + a/4"}
