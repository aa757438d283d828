"""Searches through the service, alone and in a sweep."""

import numpy as np
import pytest

from app.api import schemas
from tests.api.test_batches import members, submit_batch
from tests.search.solving import NOISE, SINE, WAVE, X
from tests.support.jobs import assert_whole, ended, solve, stream, submit, under_way

LISTED = {name: values.tolist() for name, values in WAVE.items()}


def test_a_search_is_an_ordinary_job(api):
    job = solve(api, {"formula": SINE, "data": LISTED}, "/v1/fits")
    result = schemas.Result.model_validate(job["result"])
    assert result.x == pytest.approx([2.5, 2.1, -0.7, 10], abs=0.05)
    assert result.search.minima[0].x == result.x
    events = list(stream(api, job))
    assert_whole(events)
    assert {event.name for event in events} == {"state", "monit", "done"}
    assert events[-2].data["x"] == result.x


def test_a_search_can_be_cancelled(api):
    job = submit(api, {"model": "slow", "options": {"search": "global"}})
    under_way(api, job)
    api.post(job["links"]["self"].replace(job["id"], job["id"] + "/cancel"))
    job = ended(api, job)
    assert (job["state"], job["result"]["termination"]) == ("cancelled", "cancelled")


def results_of_sweep(api, columns):
    overrides = [{"data": {"y": y.tolist()}} for y in columns]
    fit = {"formula": SINE, "data": {"x": X.tolist()}}
    batch = submit_batch(api, {"fit": fit, "overrides": overrides})
    assert ended(api, batch)["succeeded"] == len(columns)
    return [api.get(job["links"]["self"]).json()["result"] for job in members(api, batch)]


def test_a_sweep_shares_what_its_first_members_found_and_searches_where_that_fails(api):
    frequencies = [2.1 + k / 500 for k in range(15)] + [5.5]
    columns = [2 * np.sin(w * X) + 0.1 * np.roll(NOISE, k) for k, w in enumerate(frequencies)]
    results = results_of_sweep(api, columns)
    assert [result["x"][1] for result in results] == pytest.approx(frequencies, abs=0.01)
    assert [result["search"]["starts"] <= 4 for result in results] == [True] * 15 + [False]
    assert [r["x"] for r in results_of_sweep(api, columns)] == [r["x"] for r in results]


def test_first_members_of_pure_noise_set_no_standard(api):
    columns = [np.roll(NOISE, k) for k in range(3)] + [2 * np.sin(4.7 * X) + 0.3 * NOISE] * 13
    results = results_of_sweep(api, columns)
    assert [result["x"][1] for result in results[3:]] == pytest.approx([4.7] * 13, abs=0.02)
