"""The starts of a multistart."""

import numpy as np

from solver.errors import InputError
from solver.objective import Array


def sobol_starts(count: int, lower: Array, upper: Array, seed: int) -> Array:
    """The first `count` points of a scrambled Sobol sequence in the box, one in each row."""
    # Importing scipy.stats takes longer than the rest of the service's start.
    from scipy.stats import qmc

    for field, bound in (("lower", lower), ("upper", upper)):
        if not np.isfinite(bound).all():
            raise InputError(
                field,
                f"Starts are spread over the box, but {field}[{np.argmin(np.isfinite(bound))}] "
                "is not finite. Give every variable a lower and an upper bound.",
            )
    if len(lower) > qmc.Sobol.MAXDIM:
        raise InputError(
            "starts",
            f"Sobol points exist for at most {qmc.Sobol.MAXDIM} variables. "
            "List your own starts in overrides.",
        )
    sequence = qmc.Sobol(len(lower), rng=seed)
    # SciPy warns when the first draw is not a power of two; one point is.
    shares = np.vstack([sequence.random(1), sequence.random(count - 1)])
    return np.clip(lower * (1 - shares) + upper * shares, lower, upper)
