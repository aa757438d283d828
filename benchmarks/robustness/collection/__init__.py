"""The problems, each written from its published mathematics.

A best value is the published one or a closed form. Where neither gives enough digits, it is the
lowest that Ipopt or this solver reached from many starts.
"""

from benchmarks.robustness.collection import (
    andrei,
    bounded,
    degenerate,
    fits,
    mgh,
    small,
    traps,
    verdicts,
)

PROBLEMS = [
    problem
    for group in (mgh, bounded, andrei, small, fits, traps, degenerate, verdicts)
    for problem in group.PROBLEMS
]
