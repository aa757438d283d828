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
