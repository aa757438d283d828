import pytest

from tests.support.jobs import refused, solve

LINES = {"formula": "y ~ a*t", "data": {"t": [1, 2, 1, 2], "y": [2, 4, 3, 6], "k": list("ppqq")}}


def test_a_fit_by_group_has_its_table(service):
    client = service.client
    job = solve(client, LINES | {"by": "k"}, "/v1/fits")
    path = job["links"]["self"] + "/groups"
    assert client.get(path).json() == job["result"]["groups"]
    rows = client.get(path, params={"format": "csv"}).text.splitlines()
    assert [row.split(",")[0] for row in rows[1:]] == ["p", "q"]
    pooled = solve(client, LINES, "/v1/fits")
    assert refused(client.get(pooled["links"]["self"] + "/groups"))["field"] == "by"


def test_a_group_is_chosen_in_the_query(service):
    client = service.client
    path = solve(client, LINES | {"by": "k"}, "/v1/fits")["links"]["self"]
    rows = client.get(f"{path}/fit", params={"group": "q", "format": "csv"}).text.splitlines()
    assert [row.split(",")[:2] for row in rows] == [["y", "t"], ["3.0", "1.0"], ["6.0", "2.0"]]
    predicted = client.post(f"{path}/predict", params={"group": "q"}, json={"t": [10]}).json()
    assert predicted["values"] == pytest.approx([30])
    assert refused(client.get(f"{path}/fit", params={"group": "r"}))["field"] == "group"
