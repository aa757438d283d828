"""What a fit adds to a result."""

from dataclasses import dataclass

Numbers = list[float | None]


@dataclass(frozen=True, slots=True)
class FitStatistics:
    """What is not known is None."""

    standard_errors: Numbers
    covariance: list[Numbers] | None
    correlation: list[Numbers] | None
    intervals: list[Numbers | None]
    """The 95% interval of each parameter."""
    rss: float | None
    dof: int
    rows: int
    aic: float | None
    bic: float | None
