"""A search is one run: it keeps to the limits, stops when told, and reports its best point."""

import itertools

import numpy as np
import pytest

from solver import Stop, minimize
from solver.search import budget
from tests.search.solving import NOISE, SINE, WAVE, X, fit
from tests.search.test_functions import RASTRIGIN

BOX = {"lower": [-5, -5], "upper": 5}


def assert_one_run(events, result):
    assert (np.diff([event.f for event in events]) <= 1e-9).all()
    assert (np.diff([event.nf for event in events]) >= 0).all()
    assert sorted({event.niter for event in events}) == list(range(result.niter + 1))
    last = events[-1]
    assert (last.x.tolist(), last.f, last.nf) == (result.x.tolist(), result.f, result.nf)


def test_events_follow_the_best_point():
    events = []
    result = fit(SINE, WAVE, {"monit": events.append})
    assert events[0].x.tolist() == [1, 1, 1, 1]
    assert_one_run(events, result)
    events = []
    assert_one_run(events, minimize(RASTRIGIN, monit=events.append, **BOX))


@pytest.mark.parametrize("iprint", [-1, 0, 3])
def test_iprint(iprint):
    events = []
    result = minimize(RASTRIGIN, monit=events.append, iprint=iprint, **BOX)
    regular = list(range(0, result.niter + 1, 3)) if iprint > 0 else []
    assert [event.niter for event in events] == regular + [result.niter] * (iprint >= 0)


@pytest.mark.parametrize("maxcal", [1, 2, 7, 30, 100, 1000])
def test_a_given_maxcal_counts_every_call(maxcal):
    calls = []

    def function(x):
        calls.append(x)
        return np.sum(x**2 - 10 * np.cos(6 * x)), 2 * x + 60 * np.sin(6 * x)

    def hessian(x):
        return np.diag(2 + 360 * np.cos(6 * x))

    result = minimize(function, gradient=True, hessian=hessian, maxcal=maxcal, **BOX)
    assert len(calls) == result.nf <= maxcal == result.options.maxcal
    assert result.success or result.termination == "evaluation_limit"
    assert maxcal < 1000 or result.f == pytest.approx(-20)


@pytest.mark.parametrize("maxcal", [1, 10, 40, 150, 400, 1500])
def test_a_fit_keeps_to_maxcal(maxcal):
    result = fit(SINE, WAVE, options={"maxcal": maxcal})
    assert result.nf <= maxcal
    assert result.success or result.termination == "evaluation_limit"
    assert maxcal < 400 or result.f < 1


def test_a_maxcal_that_was_enough_for_the_start_still_is():
    formula, data = "y ~ a*exp(-k*x)", {"x": X, "y": 4 * np.exp(-X / 3) + 0.02 * NOISE}
    local = fit(formula, data, x0=[1, 1])
    result = fit(formula, data, options={"maxcal": local.nf + 1})
    assert (result.termination, result.x.tolist()) == ("converged", local.x.tolist())
    assert result.warnings == ["maxcal cut the search short. Raise it to see more."]


def test_the_time_limit_ends_exploring_and_leaves_time_to_finish(monkeypatch):
    ticks = itertools.count(step=100)

    class Clock:
        """Each look that the search takes finds it 100 seconds later."""

        @staticmethod
        def monotonic():
            return budget_time.monotonic() + next(ticks)

    budget_time = budget.time
    monkeypatch.setattr(budget, "time", Clock)
    result = minimize(RASTRIGIN, [4, 4], search="global", time_limit=400, **BOX)
    assert result.warnings == ["time_limit cut the search short. Raise it to see more."]
    assert result.success
    assert result.f < minimize(RASTRIGIN, [4, 4], **BOX).f


def test_no_time_at_all():
    result = fit(SINE, WAVE, options={"time_limit": 1e-9})
    assert (result.termination, result.ifail, result.success) == ("time_limit", -2, False)


def test_a_cancel_at_any_moment_keeps_the_best_point():
    polls = itertools.count()
    fit(SINE, WAVE, {"cancelled": lambda: next(polls) < 0})
    total, values = next(polls), []
    for moment in range(0, total - 10, total // 12):
        events, polls = [], itertools.count()
        observers = {"monit": events.append, "cancelled": lambda p=polls, m=moment: next(p) >= m}
        result = fit(SINE, WAVE, observers)
        assert (result.termination, result.ifail, result.success) == ("cancelled", -1, False)
        assert_one_run(events, result)
        values.append(result.f)
    assert values[-1] < 1 < values[0]


@pytest.mark.parametrize("calls", [0, 5, 200, 900])
def test_a_function_may_stop_the_search(calls):
    count = itertools.count()

    def function(x):
        if next(count) >= calls:
            raise Stop(-7)
        return np.sum(x**2 - 10 * np.cos(6 * x))

    result = minimize(function, **BOX)
    assert (result.termination, result.ifail, next(count)) == ("stopped", -7, calls + 1)


def test_a_monitor_may_stop_the_search():
    def monit(event):
        if event.f < 0.5:
            raise Stop(-3)

    result = minimize(RASTRIGIN, [4, 4], search="global", monit=monit, **BOX)
    assert (result.termination, result.ifail) == ("stopped", -3)
    assert result.f < 0.5
