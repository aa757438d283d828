import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from boxnewton import Client, ProblemError, ServiceError
from tests.support.jobs import assert_whole
from tests.support.samples import VALLEY, WRONG_SINE

TIMES = np.linspace(0, 4, 9)


def test_solve_takes_arrays_and_infinite_bounds(client):
    matrix = np.arange(1, 7, dtype=np.float32).reshape(2, 3).T
    result = client.solve(
        "sum((A @ x - b)^2)",
        x0=np.zeros(4, dtype=int)[::2],
        lower=-np.inf,
        upper=np.array([np.inf, 10]),
        data={"A": matrix, "b": matrix @ [2, -1]},
        options={"maxcal": np.int64(50)},
    )
    assert result.success
    assert result.x == pytest.approx([2, -1])
    assert (result.lower, result.upper) == ([-math.inf, -math.inf], [math.inf, 10])
    assert result.options["maxcal"] == 50


def test_starts_and_bounds_go_by_name(client):
    result = client.solve(
        VALLEY["objective"],
        x0={"b": np.float32(2)},
        upper={"a": 0.5, "b": np.inf},
        options={"seed": 3},
    )
    assert (result.variables, result.x) == (["b", "a"], pytest.approx([0.25, 0.5]))
    assert (result.options["search"], result.options["seed"], result.poor_fit) == (
        "global",
        3,
        None,
    )
    with pytest.raises(ProblemError, match="x0"):
        client.solve(VALLEY["objective"], x0={"b": math.nan})
    assert client.fit(WRONG_SINE).poor_fit


def test_keywords_override_a_mapping_and_a_result_can_be_continued(client):
    stopped = client.solve(VALLEY, options={"maxcal": 3})
    assert (stopped.success, stopped.termination) == (False, "evaluation_limit")
    result = client.solve(VALLEY["objective"], variables=["a", "b"], start_from=stopped.job_id)
    assert result.x == pytest.approx([1, 1])


@pytest.mark.parametrize("bound", [math.nan, [0, np.nan]])
def test_a_senseless_bound_is_refused_and_not_lifted(client, bound):
    with pytest.raises(ProblemError, match="lower"):
        client.solve(VALLEY, lower=bound)


def test_a_value_that_is_not_finite_comes_back_as_nan(client):
    result = client.solve("log(x[0])", x0=[-1])
    assert not result.success
    assert math.isnan(result.f)


def test_a_refusal_gives_its_place_and_survives_pickling(client):
    with pytest.raises(ProblemError) as caught:
        client.submit("a^2 +\n  b", variables=["a"], x0=[1])
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.errors[0]["line"], error.errors[0]["column"]) == (2, 3)
    assert str(error).startswith("objective, line 2, column 3: ")


def test_a_submitted_job_can_be_followed_and_fetched(client):
    job = client.submit(VALLEY, label="valley")
    events = list(client.events(job))
    assert_whole(events)
    assert list(client.events(job.id, after=3)) == events[3:]
    assert list(client.events(job.id, after=len(events))) == []

    ended = client.job(job.id)
    assert (ended.state, ended.label, ended.ended) == ("finished", "valley", True)
    assert ended.created_at <= ended.started_at <= ended.ended_at
    assert ended.result == client.wait(job.id)
    assert "token" not in repr(ended)


@pytest.mark.parametrize("job_id", ["missing", "a?b#c"])
def test_an_unknown_job_is_a_404(client, job_id):
    with pytest.raises(ServiceError) as caught:
        next(client.events(job_id))
    assert caught.value.status == 404


def test_fit_leaves_out_a_row_with_nan(client):
    signal = 3 * np.exp(-0.5 * TIMES)
    signal[2] = np.nan
    result = client.fit("y ~ a*exp(-k*t)", data={"t": TIMES, "y": signal})
    assert dict(zip(result.variables, result.x, strict=True)) == pytest.approx({"a": 3, "k": 0.5})
    assert result.fit["rows"] == 8


def test_fit_takes_a_path_or_the_content(client, tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("t;y\n0;1,5\n1;3,5\n2;5,5\n3;7,5\n")
    result = client.fit("y ~ a + b*t", file=path)
    assert result.x == pytest.approx([1.5, 2])
    assert client.fitted(result.job_id)["fitted"] == pytest.approx([1.5, 3.5, 5.5, 7.5])
    assert client.wait(client.submit_fit("y ~ a + b*t", file=path.read_bytes())).x == result.x


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1", "ftp://127.0.0.1", "http://", "http://127.0.0.1:port"]
)
def test_a_malformed_address_is_refused(url):
    with pytest.raises(ValueError, match="http://HOST:PORT"):
        Client(url)


def test_a_malformed_key_is_refused_without_being_quoted(service):
    with pytest.raises(ValueError, match="API key") as caught:
        Client(service.url, api_key="hunter2\nmore")
    assert "hunter2" not in str(caught.value)


def test_the_client_loads_no_numerical_or_server_library():
    code = "import sys; from boxnewton import Client; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "httpx" in loaded
    assert not loaded & {"numpy", "scipy", "casadi", "fastapi", "pydantic", "app", "solver"}
