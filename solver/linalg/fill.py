"""The work that a sparse factorization would take, foreseen from the pattern alone."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from solver.linalg import matrices
from solver.objective import Sparse

FEW_NEIGHBOURS = 6  # a variable's own entry counts as one
WORTHWHILE = 0.9  # of the entries may be left by a round of elimination


def factorization_work(matrix: Sparse, enough: float) -> float:
    """A generous count of the multiplications. It is not refined once it is below `enough`.

    An envelope overrates trees and arrowheads, so their loose ends are eliminated first.
    """
    pattern = matrices.with_entries(matrix, np.ones(matrix.nnz))
    while (work := _envelope_work(pattern)) > enough:
        core = _without_loose_ends(pattern)
        if not core.nnz:
            return 0.0
        if core.nnz > WORTHWHILE * pattern.nnz:
            break
        pattern = core
    return work


def _envelope_work(pattern: Sparse) -> float:
    """The work if each row filled in from its first entry, in Cuthill and McKee's reverse order."""
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    places = np.empty_like(order)
    places[order] = np.arange(order.size)
    firsts = np.minimum.reduceat(places[pattern.indices], pattern.indptr[:-1])
    open_rows = np.cumsum(np.bincount(firsts, minlength=order.size) - 1.0)
    return float(open_rows @ open_rows)


def _without_loose_ends(pattern: Sparse) -> Sparse:
    """Eliminate variables that have few neighbours, no two of them neighbours of each other."""
    degrees = np.diff(pattern.indptr)
    ranks = degrees + np.random.default_rng(0).random(degrees.size)
    least_around = np.minimum.reduceat(ranks[pattern.indices], pattern.indptr[:-1])
    loose = (ranks == least_around) & (degrees <= FEW_NEIGHBOURS)
    rows = pattern[~loose]
    links = rows[:, loose]
    return sparse.csc_array(rows[:, ~loose] + links @ links.T)
