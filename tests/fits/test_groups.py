"""A fit with `by`, against single fits of each group."""

import pickle

import numpy as np
import pytest

from app.spreadsheets import groups_csv
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT
from solver.tasks.task import Task

ENVIRONMENT = Environment()
PEAK = {"formula": "y ~ a*exp(-((x - mu)/s)^2/2) + c"}
START = PEAK | {"x0": [100, 5, 1, 10]}


def solve(fields, **observers):
    task = Draft.of(FIT, fields, model_context(fields, ENVIRONMENT)).task(ENVIRONMENT)
    return pickle.loads(pickle.dumps(task)).solve(ENVIRONMENT, **observers)


def peaks(count):
    """Ragged and interleaved, with empty cells."""
    rng = np.random.default_rng(1)
    well = np.repeat(np.arange(count), rng.integers(25, 28, count)).astype(float)
    rng.shuffle(well)
    x = rng.uniform(0, 10, len(well))
    a, mu, s, c = rng.uniform([50, 4, 0.8, 5], [150, 6, 1.5, 15], (count, 4))[well.astype(int)].T
    y = rng.poisson(a * np.exp(-(((x - mu) / s) ** 2) / 2) + c).astype(float)
    y[::50] = np.nan
    return {"well": well, "x": x, "y": y}


def listed(data, rows=slice(None)):
    return {n: [None if v != v else v for v in c[rows].tolist()] for n, c in data.items()}


@pytest.mark.parametrize(
    "fields",
    [
        START | {"derived": {"area": "a*s*sqrt(2*pi)", "half": "area/2"}},
        START | {"loss": "poisson"},
        START | {"loss": "soft_l1", "sigma": 8},
        START | {"sigma": "sqrt(y + 1)", "absolute_sigma": True},
        START | {"loss": "soft_l1", "sigma": 8, "absolute_sigma": True},
        START | {"lower": {"c": 10}},
        PEAK | {"lower": {"c": 10}},
        START | {"lower": {"c": 10}, "upper": {"c": 10}},
        START | {"formula": "y ~ a*exp(-((x - mean(x) + 5 - mu)/s)^2/2) + c"},
        {"formula": "y ~ a*b*x + c", "x0": [1, 1, 1]},
        PEAK,
        {"model": "gaussian_peak"},
    ],
)
def test_each_group_is_as_its_single_fit(fields):
    data = peaks(14)
    groups = solve(fields | {"by": "well", "data": listed(data)}).groups
    assert groups.keys == list(dict.fromkeys(data["well"].tolist()))
    for place, key in enumerate(groups.keys):
        single = solve(fields | {"data": listed(data, data["well"] == key)})
        assert groups.success[place] == single.success
        assert groups.f[place] == pytest.approx(single.f)
        assert groups.r_squared[place] == pytest.approx(single.fit.r_squared)
        # With no start, a single fit may give the width either sign.
        x = abs(single.x) if fields is PEAK else single.x
        assert groups.x[place] == pytest.approx(x.tolist(), rel=1e-5)
        errors = np.array([groups.standard_errors[place], single.fit.standard_errors], float)
        np.testing.assert_allclose(*errors, rtol=1e-4)
        for name, derived in (single.fit.derived or {}).items():
            own = groups.derived[name]
            assert own.values[place] == pytest.approx(derived.value, rel=1e-5)
            assert own.standard_errors[place] == pytest.approx(derived.standard_error, rel=1e-4)


def decays(loss):
    """Of 30 sizes. The offset is truly 0, and many counts and shares are 0."""
    rng = np.random.default_rng(2)
    well = np.repeat(np.arange(30.0), np.arange(20, 50))
    t = np.concatenate([np.linspace(0, 4, size) for size in range(20, 50)])
    mean = 0.8 * np.exp(-(1.5 + well / 30) * t)
    if loss == "poisson":
        return {"well": well, "t": t, "y": rng.poisson(60 * mean) * 1.0}
    y = rng.binomial(50, mean) / 50 if loss == "binomial" else rng.normal(mean, 0.01)
    return {"well": well, "t": t, "y": y}


@pytest.fixture
def alone(monkeypatch):
    """The tasks that were solved as single fits."""
    tasks, ordinary = [], Task.solve

    def noted(task, *arguments, **observers):
        tasks.append(task)
        return ordinary(task, *arguments, **observers)

    monkeypatch.setattr(Task, "solve", noted)
    return tasks


@pytest.mark.parametrize(
    "fields",
    [
        {"derived": {"sum": "a + sqrt(c)", "twice": "2*c"}},
        {"lower": None, "upper": {"c": 0.001, "a": 0.8}},
        {"loss": "soft_l1", "sigma": 0.01},
        {"loss": "poisson", "x0": [40, 1, 1]},
        {"loss": "binomial", "trials": 50},
    ],
)
def test_ragged_groups_on_a_bound_are_confirmed_in_lockstep(fields, alone):
    data = decays(fields.get("loss"))
    fields = {"formula": "y ~ a*exp(-k*t) + c", "x0": [0.5, 1, 0.1], "lower": 0} | fields
    groups = solve(fields | {"by": "well", "data": listed(data)}).groups
    assert len(alone) <= 4 < 10 <= np.isnan(groups.standard_errors).any(axis=1).sum()
    for place, key in enumerate(groups.keys):
        single = solve(fields | {"data": listed(data, data["well"] == key)})
        ours = [groups.success[place], groups.f[place], groups.r_squared[place]]
        ours += [*groups.x[place], *groups.standard_errors[place]]
        theirs = [single.success, single.f, single.fit.r_squared]
        theirs += single.x.tolist() + single.fit.standard_errors
        for name, derived in (single.fit.derived or {}).items():
            ours += [
                groups.derived[name].values[place],
                groups.derived[name].standard_errors[place],
            ]
            theirs += [derived.value, derived.standard_error]
        np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), rtol=1e-6)


def test_a_multiplier_near_zero_is_left_to_a_single_fit(alone):
    t, noise = np.arange(4.0), np.array([1, -1, -1, 1]) / 100  # which no line can follow
    y = np.concatenate([2 * t + noise + offset for offset in (-1e-12, -0.1)])
    data = {"well": np.repeat([0.0, 1.0], 4), "t": np.tile(t, 2), "y": y}
    line = {"formula": "y ~ a*t + c", "x0": [1, 0], "lower": 0}
    assert solve(line | {"by": "well", "data": listed(data)}).success
    assert [task.function.fit.observed.tolist() for task in alone] == [y[:4].tolist()]


def test_separated_shares_are_no_success(alone):
    outcomes = [[0, 0, 0, 0, 1, 1, 1, 1], [0, 0, 0, 1, 0, 1, 1, 1], [0, 0, 0, 0.5, 1, 1, 1, 1]]
    data = {"well": np.repeat([0, 1, 2], 8), "t": np.tile(range(8), 3), "y": np.ravel(outcomes)}
    fields = {"formula": "y ~ expit(a + b*t)", "x0": [0, 0], "loss": "binomial", "trials": 2}
    assert solve(fields | {"by": "well", "data": listed(data)}).groups.success == [
        False,
        True,
        False,
    ]
    assert len(alone) == 2


def test_a_bad_group_spoils_no_other():
    data = peaks(6)
    data["y"][data["well"] == 0] = np.nan
    data["y"][data["well"] == 1] *= -1
    result = solve(START | {"by": "well", "loss": "poisson", "data": listed(data)})
    assert result.groups.success == [key > 1 for key in result.groups.keys]
    assert not result.success
    assert any("'0'" in warning and "No row" in warning for warning in result.warnings)
    assert any("'1'" in warning and "negative" in warning for warning in result.warnings)


def test_a_saddle_a_plateau_and_a_runaway_are_judged_as_single_fits():
    t = np.arange(8.0)
    curves = [3 * np.exp(-t / 2) + 0.01 * np.cos(3 * t), 1.0 * (t == 0), 0 * t, 1 + t, -np.exp(-t)]
    data = {"well": np.repeat(np.arange(5.0), 8), "t": np.tile(t, 5), "y": np.concatenate(curves)}
    for x0 in ([0, 0], [1, 1], [1, 30]):
        fields = {"formula": "y ~ a*exp(-k^2*t)", "x0": x0}
        groups = solve(fields | {"by": "well", "data": listed(data)}).groups
        singles = [solve(fields | {"data": listed(data, data["well"] == k)}) for k in range(5)]
        assert groups.success == [single.success for single in singles]
        assert groups.f == pytest.approx([single.f for single in singles])


def test_a_cancel_keeps_the_finished_groups(monkeypatch):
    monkeypatch.setattr("solver.tasks.groups.runs._REPORT_EVERY", 0)
    seen = []
    monkeypatch.setattr("solver.tasks.groups.stacking._STACK", 300)
    fields = START | {"by": "well", "data": listed(peaks(30)), "predict": {"x": [5]}}
    result = solve(fields, monit=seen.append, cancelled=lambda: bool(seen))
    assert result.termination == "cancelled"
    assert 0 < sum(result.groups.success) == seen[0].niter < 30
    assert result.groups.predictions is None
    assert "Ask its result" in result.warnings[-1]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"by": "plate"}, "no column"),
        ({"intervals": "profile"}, "no profiles"),
        ({"formula": "y ~ a[well]*x"}, "subscript"),
    ],
)
def test_refusals(fields, words):
    with pytest.raises(Refusal, match=words):
        solve(PEAK | {"by": "well", "data": listed(peaks(2))} | fields)


def test_keys_stay_text_in_csv():
    groups = {"keys": ["=A1"], "success": [True], "f": [1], "r_squared": [None]}
    text = groups_csv(groups | {"x": [[2]], "standard_errors": [[3]]}, ["a"])
    assert text == "group,success,f,r_squared,a,a standard error\r\n'=A1,true,1,,2,3\r\n"
