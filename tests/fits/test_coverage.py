import pytest

from tests.fits.coverage import TRIALS, rates


@pytest.mark.parametrize("trial", TRIALS)
def test_95_percent_intervals_hold_the_truth_about_so_often(trial):
    """In 120 trials chance alone is worth 2%. Intervals a third too wide would miss none."""
    found = rates(trial, 120)
    assert min(found.values()) >= 0.89, found
    assert min(found.values()) <= 0.985, found
