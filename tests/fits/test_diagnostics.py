import numpy as np
import pytest

from tests.fits.simulated import NOISES, false_alarms, fit, normal, wrong_minima
from tests.support.jobs import solve
from tests.support.samples import WRONG_SINE

T = np.linspace(0, 10, 60)
LINE = "y ~ a + b*t"


def noise(rows=60, size=1.0):
    return size * np.random.default_rng(1).normal(size=rows)


def complaint(result):
    found = [warning for warning in result.warnings if warning.startswith("The fit is poor")]
    assert result.poor_fit == bool(found)
    return "".join(found)


def test_good_noisy_fits_are_rarely_called_poor():
    assert sum(false_alarms(kind, 60) for kind in NOISES) <= 2  # of 420, so under 0.5%


def test_most_wrong_minima_are_called_poor():
    found = wrong_minima(normal, 60)
    assert len(found) >= 15
    assert all(is_poor for rows, is_poor in found if rows >= 50)
    assert np.mean([is_poor for _, is_poor in found]) > 0.8


def test_a_wrong_minimum_is_a_success_that_suggests_a_search(service):
    job = solve(service.client, WRONG_SINE, "/v1/fits")
    assert (job["result"]["success"], job["result"]["poor_fit"]) == (True, True)
    assert 'search: "global"' in job["result"]["warnings"][0]
    [listed] = [j for j in service.client.get("/v1/jobs").json()["items"] if j["id"] == job["id"]]
    assert listed["result"]["poor_fit"] is True


@pytest.mark.parametrize("loss", ["squares", "soft_l1", "poisson"])
@pytest.mark.parametrize(
    ("formula", "search", "suggests_search"),
    [
        (LINE, "local", False),
        ("y ~ a*exp(b*t)", "local", True),
        ("y ~ a*exp(b*t)", "global", False),
    ],
)
def test_a_search_is_suggested_only_where_it_could_help(loss, formula, search, suggests_search):
    data = {"t": T, "y": np.round(100 + 20 * T + 50 * np.sin(T) + noise(size=5))}
    result = fit(formula, data, x0=[100, 0.1], loss=loss, options={"search": search})
    assert "strong pattern" in complaint(result)
    assert "another model" in complaint(result)
    assert ("search" in complaint(result)) == suggests_search


def test_noise_alone_is_not_explained_unless_its_size_is_known():
    data = {"t": T, "y": noise(size=2)}
    assert "explains" in complaint(fit(LINE, data))
    assert not complaint(fit(LINE, data, sigma=2))
    assert "explains" in complaint(fit(LINE, data, sigma=0.5))


@pytest.mark.parametrize(("ripple", "is_poor"), [(0.2, False), (3, True)])
def test_in_many_unsorted_rows_a_pattern_must_be_large(ripple, is_poor):
    t = np.random.default_rng(2).uniform(0, 10, 100_000)
    data = {"t": t, "y": t + ripple * np.sin(9 * t) + noise(t.size)}
    assert fit(LINE, data).poor_fit == is_poor


@pytest.mark.parametrize("rows", [200, 20_000])
def test_a_missed_interaction_of_two_predictors_is_a_pattern(rows):
    u, v = np.random.default_rng(3).uniform(-1, 1, (2, rows))
    data = {"u": u, "v": v, "y": 2 * u + v + 3 * u * v + noise(rows, 0.2)}
    assert "strong pattern" in complaint(fit("y ~ a + b*u + c*v", data))
    assert not complaint(fit("y ~ a + b*u + c*v + d*u*v", data))


@pytest.mark.parametrize(
    ("formula", "t", "y"),
    [
        ("y ~ a*exp(-k*t)", T, 3 * np.exp(-0.7 * T)),
        ("y ~ a*exp(-k*t)", T, np.round(3 * np.exp(-2 * T), 1)),
        (LINE, T, np.full(60, 0.1)),
        (LINE, T, np.zeros(60)),
        (LINE, T, 1e9 + 1e-7 * T),
        (LINE, T[:2], np.array([1.0, 1.0])),
        (LINE, T[:4], np.array([1.0, 2.4, 2.6, 4.0])),
        (LINE, np.repeat(T, 4), np.repeat(T + noise(), 4)),
        ("y ~ a", T, 5 + noise()),
    ],
    ids=[
        "exact",
        "rounded",
        "level",
        "zero",
        "last digit",
        "no dof",
        "few",
        "repeated",
        "constant",
    ],
)
def test_what_is_no_fault_of_the_model_gets_no_warning(formula, t, y):
    result = fit(formula, {"t": t, "y": y}, **({"variables": ["a"]} if formula == "y ~ a" else {}))
    assert not complaint(result)


def test_a_run_that_was_cut_short_is_not_judged():
    request = WRONG_SINE | {"options": {"maxcal": 2}}
    result = fit(**request)
    assert (result.termination, result.poor_fit) == ("evaluation_limit", None)
