"""Problems for the tests of the command line, the client and the dashboard."""

VALLEY = {"objective": "(1 - a)^2 + 100*(b - a^2)^2", "variables": ["a", "b"], "x0": [-1.2, 1]}

# Steps of length 1 towards a point that is 1e9 away: it runs until it is cancelled.
ENDLESS = {
    "objective": "(a - 1e9)^2 + b^2",
    "variables": ["a", "b"],
    "x0": [0, 1],
    "options": {"stepmx": 1, "maxcal": 2_000_000_000, "iprint": 200, "time_limit": 300},
}
