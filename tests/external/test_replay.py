import json
from types import SimpleNamespace

import pytest
from scipy.optimize import rosen, rosen_der

from app.jsonio import dumps
from app.workers import conversations
from app.workers.calls import ExternalSource, WorkOrder
from app.workers.conversations import Exchange, Limits, Pause, Transcript
from solver.requests.environment import Environment
from tests.support.telling import ROSENBROCK, ROSENBROCK_X

LINK = SimpleNamespace(stop_requested=lambda: False)
ORDER = WorkOrder(ExternalSource("external", dumps(ROSENBROCK), b"{}"), 60, is_external=True)


def advance(job, exchanges, skipped=0, memory_mb=4000):
    transcript = Transcript(job, skipped, exchanges[skipped:], 0.0)
    return conversations.advance(LINK, transcript, ORDER, Environment(), Limits(10**8, memory_mb))


def answered(ask):
    points = json.loads(ask)["points"]
    return Exchange(ask, dumps({"f": list(map(rosen, points)), "g": list(map(rosen_der, points))}))


def converse(job, exchanges, turns):
    for _ in range(turns):
        if not isinstance(outcome := advance(job, exchanges).outcome, Pause):
            return outcome
        exchanges.append(answered(outcome.ask))
    return None


def test_a_solver_asks_only_for_the_tells_that_it_lacks():
    exchanges = []
    converse("ahead", exchanges, 8)
    assert advance("behind", exchanges, skipped=7) == 0
    advance("behind", exchanges[:3])
    assert advance("behind", exchanges, skipped=7) == 3
    caught_up, expected = advance("behind", exchanges, skipped=3), advance("ahead", exchanges, 7)
    assert caught_up.outcome.ask == expected.outcome.ask
    assert [monit[1] for monit in caught_up.monits] == [monit[1] for monit in expected.monits]


def test_the_cache_keeps_the_latest_that_fit():
    exchanges = []
    converse("first", exchanges, 2)
    for job in range(10):
        advance(str(job), exchanges, memory_mb=40)
    kept = [not isinstance(advance(str(job), exchanges, 1, 40), int) for job in range(10)]
    assert kept == [False] * 7 + [True] * 3


def test_a_replay_that_goes_another_way_goes_on_from_the_best_point():
    exchanges = []
    converse("old", exchanges, 2)
    exchanges.append(answered(dumps({"points": [[0.49, 0.24]]})))
    assert json.loads(converse("new", exchanges, 200).result)["x"] == pytest.approx(ROSENBROCK_X)
    points = [tuple(x) for ask, _ in exchanges for x in json.loads(ask)["points"]]
    assert len(set(points)) == len(points)
    assert min(map(rosen, points[3:8])) < 0.3
