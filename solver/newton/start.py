"""The first point of a run."""

import numpy as np

from solver.newton.evaluations import Evaluator, Sample

NUDGES = (1e-8, 1e-4, 1e-2)


def nudged(evaluator: Evaluator, start: Sample) -> Sample | None:
    """A usable point close to a start that is not, such as 0 for x log x or for √(a² + b²)."""
    bounds, x = evaluator.bounds, start.x
    on_bound = ~bounds.inside(x) & (bounds.lower < bounds.upper)
    moved = ~np.isfinite(start.true_g) if np.isfinite(start.f) else np.zeros_like(on_bound)
    if not (moved | on_bound).any():
        return None
    lengths = np.minimum(np.where(x == 0, 1.0, abs(x)), bounds.upper - bounds.lower)
    # Unequal moves also part variables that coincide, as in |a - b|.
    lengths *= np.linspace(1, 0.5, x.size) * np.where(x == bounds.upper, -1, 1)
    for nudge in NUDGES:
        sample = evaluator.at(bounds.clip(np.where(moved | on_bound, x + nudge * lengths, x)))
        if sample.usable:
            return sample
    return None
