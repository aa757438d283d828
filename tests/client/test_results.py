"""A result behaves alike whether this process or a service solved it."""

import copy
import dataclasses
import io
import math
import pickle
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse, stats

import boxnewton
from boxnewton import Client, ProblemError, Result

T = np.arange(8.0)
Y = 1 + 2 * T + np.array([0.1, -0.2, 0.05, 0.3, -0.1, 0, -0.25, 0.1])
LINE = stats.linregress(T, Y)
DATA = {"t": T, "y": Y}
FORMULA = "y ~ a + b*t"


def test_a_fit_has_values_and_predicts_both_ways(door):
    result = door.fit(FORMULA, data=DATA, predict={"t": np.array([2.5, 12])})
    assert result.values == pytest.approx({"a": LINE.intercept, "b": LINE.slope})
    later = result.predict(t=[2.5, 12])
    assert later == result.fit["predictions"] == result.predict({"t": (2.5, 12)})
    assert later["values"] == pytest.approx(LINE.intercept + LINE.slope * np.array([2.5, 12]))
    assert result.predict(y=later["values"][0])["values"] == pytest.approx([2.5])
    with pytest.raises(ProblemError, match="'z' is not a predictor"):
        result.predict(z=[1])
    with pytest.raises(ProblemError, match="Name the values"):
        result.predict([1, 2])


def test_this_process_gives_what_a_service_gives(client):
    fields = {"data": DATA, "sigma": 0.2, "derived": {"root": "-a/b"}, "intervals": "profile"}
    local, remote = boxnewton.fit(FORMULA, **fields), client.fit(FORMULA, **fields)
    assert dataclasses.replace(remote, job_id="", seconds=local.seconds) == local
    assert client.fitted(remote) == client.fitted(local) == remote.fitted() == local.fitted()
    with pytest.raises(ValueError, match="in this process"):
        client.cancel(local)


def test_a_fit_reads_a_file(door, tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("t;y\n0;1,5\n1;3,5\n2;5,5\n")
    for file in (path, str(path), path.read_bytes(), io.StringIO(path.read_text())):
        assert door.fit(FORMULA, file=file).values == pytest.approx({"a": 1.5, "b": 2})
    with pytest.raises(ProblemError, match="file="):
        door.fit(FORMULA, data=str(path))


def test_shaped_starts_and_sparse_data(door):
    matrix = sparse.csr_array([[1.0, 0], [0, 2], [3, 0], [0, 0]])
    result = door.solve(
        "sum((c + A @ w - y)^2) + sum((W - 2)^2)",
        x0={"c": np.float64(0), "w": np.zeros(2), "W": np.ones((2, 2), int)},
        upper={"W": np.array([[1, np.inf], [np.inf, 0]])},
        data={"A": matrix, "y": 5 + matrix @ [1, -1]},
    )
    assert result.values == {
        "c": pytest.approx(5),
        "w": pytest.approx([1, -1]),
        "W": [pytest.approx([1, 2]), pytest.approx([2, 0])],
    }
    with pytest.raises(ValueError, match="no fit"):
        result.predict(t=[1])


def test_groups_may_be_numbers(door):
    data = {"dose": [1, 1, 2.5, 2.5], "y": [1, 3, 5, 7]}
    result = door.fit("y ~ a[dose]", data=data, upper={"a": {1.0: 1.5, 2.5: 9}})
    assert result.values == {"a": pytest.approx({"1": 1.5, "2.5": 6})}


def test_a_refusal_gives_its_place(door):
    with pytest.raises(ProblemError, match="formula, line 1, column 10: "):
        door.fit("y ~ a + 2b*t", data=DATA)
    with pytest.raises(ProblemError, match=r"Element \[0\] is Infinity"):
        door.fit(FORMULA, data=DATA | {"t": np.r_[np.inf, T[1:]]})
    with pytest.raises(ProblemError, match="Put these in data"):
        door.fit(FORMULA, data=DATA, sigma=0.1 * Y)
    with pytest.raises(TypeError, match="not a complex"):
        door.fit(FORMULA, data=DATA | {"t": T + 1j})
    with pytest.raises(ProblemError, match="Did you mean 'line'"):
        door.fit(model="lime", data=DATA)


def test_it_prints_as_a_table(door):
    asked = {"derived": {"root": "-a/b"}, "predict": {"t": [12]}, "confidence": 0.9}
    text = str(door.fit(FORMULA, data=DATA, **asked))
    rows = {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}
    assert rows["parameter"] == ["value", "std.", "error", "90%", "interval"]
    reach = LINE.stderr * stats.t.ppf(0.95, 6)
    shown = [float(cell) for cell in rows["b"] if cell != "to"]
    expected = [LINE.slope, LINE.stderr, LINE.slope - reach, LINE.slope + reach]
    assert shown == pytest.approx(expected, rel=1e-3)
    assert float(rows["root"][0]) == pytest.approx(-LINE.intercept / LINE.slope)
    assert float(rows["12"][0]) == pytest.approx(LINE.intercept + 12 * LINE.slope, rel=1e-5)
    assert float(rows["R²"][1].rstrip(",")) == pytest.approx(LINE.rvalue**2, rel=1e-5)


def test_a_large_result_prints_briefly(door):
    result = door.solve("sum((x - 1)^2)", x0=np.zeros(500), upper=0.5)
    text, in_ipython = str(result), []
    result._repr_pretty_(SimpleNamespace(text=in_ipython.append), False)
    assert in_ipython == [text]
    assert len(text.splitlines()) < 30
    assert "480 more" in text
    assert text.count("on upper") == 20


def test_a_users_text_stays_text_in_a_notebook(door):
    hostile = "<img src=x onerror=alert(1)>&amp;\x1b"
    data = {"g": [hostile, hostile, "b", "b"], "y": [1, 2, 3, 5]}
    asked = {"derived": {"<i>": "a['b']"}, "predict": {"g": [hostile]}}
    result = door.fit("y ~ a[g]", data=data, **asked)
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(result._repr_html_())
    assert tags == {"div", "p", "b", "table", "thead", "tbody", "tr", "th", "td"}
    assert {hostile.replace("\x1b", "\\x1b"), "<i>"} <= set(texts)
    assert "\x1b" not in str(result)


def test_it_is_still_a_plain_record(door):
    result = door.fit(FORMULA, data=DATA)
    fields = dataclasses.asdict(result)
    assert Result(**fields) == result == pickle.loads(pickle.dumps(result))
    assert repr(result).startswith("Result(success=True, message=")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.f = 0
    for twin in (copy.copy(result), copy.deepcopy(result)):
        assert twin.predict(t=1) == result.predict(t=1)


def test_a_pickle_keeps_a_local_fit_and_no_key(service):
    local = pickle.loads(pickle.dumps(boxnewton.fit(FORMULA, data=DATA)))
    with Client(service.url, api_key="hunter2") as client:
        remote = client.fit(FORMULA, data=DATA)
        pickled = pickle.dumps(remote)
        assert b"hunter2" not in pickled
        with pytest.raises(ValueError, match=r"client\.wait\(result\)"):
            pickle.loads(pickled).predict(t=1)
        assert client.wait(pickle.loads(pickled)).predict(t=1) == local.predict(t=1)
    assert remote.predict(t=1) == local.predict(t=1), "it outlives its client"


def test_a_likelihood_has_errors(door):
    result = door.solve("sum((y - m)^2)/2", data={"y": Y}, statistics="likelihood")
    assert result.statistics["standard_errors"] == pytest.approx([1 / math.sqrt(8)])
    assert "0.3536" in str(result)
