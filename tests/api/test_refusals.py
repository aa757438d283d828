import pytest

from tests.support.jobs import POWELL, refused, solve

BAD_FIELDS = [
    ({"objectve": "a"}, "objectve", "Did you mean 'objective'?"),
    ({"lb": 0}, "lb", "Did you mean 'lower'?"),
    ({"xtol": 1e-8}, "xtol", "inside 'options'"),
    ({"options": {"max_cal": 5}}, "options.max_cal", "Did you mean 'maxcal'?"),
    ({"options": {"eta": 1}}, "options.eta", "1"),
    ({"options": {"maxcal": 0}}, "options.maxcal", "1"),
    ({"options": {"maxcal": 2.5}}, "options.maxcal", "integer"),
    ({"options": {"method": "bfgs"}}, "options.method", "e04lb"),
    ({"options": []}, "options", "object"),
    ({"objective": None}, "objective", "model"),
    ({"model": "powell"}, "model", "not both"),
    ({"objective": None, "model": "powel"}, "model", "Did you mean 'powell'?"),
    (dict.fromkeys(POWELL) | {"objective": "sum(x^2)"}, "x0", "is not known"),
    ({"x0": []}, "x0", "list"),
    ({"x0": [1, 2]}, "x0", "2 numbers for 4 variables"),
    ({"x0": [1, "2", 3, 4]}, "x0", "[1] is the text '2'"),
    ({"x0": [1, True, 3, 4]}, "x0", "[1] is true"),
    ({"start_from": "abc"}, "start_from", "not both"),
    ({"lower": [0, 0]}, "lower", "4"),
    ({"lower": [4, 0, 0, 0]}, "lower", "above"),
    ({"upper": "many"}, "upper", "null"),
    ({"ibound": 5}, "ibound", "4"),
    ({"variables": ["a", "b", "c", "a"]}, "variables", "twice"),
    ({"data": {"a": 1}}, "variables", "both"),
    ({"data": {"M": [[1, 2], [3]]}}, "data.M", "Row 1"),
    ({"data": {"v": [1, None]}}, "data.v", "[1] is null"),
    ({"data": {"M": [[1, 2], [3, 4], [5, "6"]]}}, "data.M", "[2][1] is the text"),
    ({"variables": ["a", "b", "c", "d" * 201]}, "variables[3]", "200 characters"),
    ({"label": "a\0b"}, "label", "NUL"),
]


@pytest.mark.parametrize(("change", "field", "words"), BAD_FIELDS)
def test_a_bad_field_is_named_with_its_remedy(service, change, field, words):
    error = refused(service.client.post("/v1/jobs", json=POWELL | change))
    assert error["field"] == field
    assert words in error["message"]


@pytest.mark.parametrize(
    "change",
    [{"variables": [0] * 1000}, {"data": {f"v{number}": "text" for number in range(1000)}}],
    ids=["variables", "data"],
)
def test_a_collection_is_refused_at_its_first_fault(service, change):
    assert len(service.client.post("/v1/jobs", json=POWELL | change).json()["errors"]) == 1


def test_an_earlier_point_is_not_laid_on_the_wrong_names(service):
    earlier = solve(service.client, POWELL)["id"]
    shifted = {"objective": "b + c + d + k", "variables": ["b", "c", "d", "k"]}
    error = refused(service.client.post("/v1/jobs", json=shifted | {"start_from": earlier}))
    assert error["field"] == "start_from"
    assert "'b' in another place" in error["message"]


def test_a_heap_of_unknown_fields_is_refused(service):
    options = {f"option{number}": 1 for number in range(1000)}
    error = refused(service.client.post("/v1/jobs", json=POWELL | {"options": options}))
    assert error["field"] == "options.option0"


@pytest.mark.parametrize("padding", [0, 5000], ids=["checked inline", "checked in a process"])
def test_an_error_in_an_expression_has_its_place_and_makes_no_job(api, padding):
    before = api.get("/v1/jobs?limit=1").json()["items"]
    problem = POWELL | {"objective": "r = a + b\nr^2 + sinn(c)" + " " * padding}
    error = refused(api.post("/v1/solve", json=problem))
    assert (error["field"], error["line"], error["column"]) == ("objective", 2, 7)
    after = api.get("/v1/jobs?limit=1").json()["items"]
    assert [job["id"] for job in after] == [job["id"] for job in before]


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"[1, 2]",
        b'{"x0": [1,]}',
        b"{'objective': 'x'}",
        b"\xff\xfe{",
        b"\x00\x01\x02\x03\x80",
        b"[" * 100_000,
        b'{"objective": "\\ud800", "x0": [1]}',
        b'{"objective": "x[0]", "x0": [NaN]}',
        b'{"objective": "x[0]", "x0": [1e999]}',
        b'{"objective": "x[0]", "x0": [1' + b"0" * 400 + b"]}",
    ],
    ids=range(11),
)
@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/fits", "/v1/evaluate", "/v1/batches"])
def test_a_body_that_is_not_a_problem_is_refused(service, route, body):
    assert refused(service.client.post(route, content=body))["message"]


def test_a_refusal_mentions_a_code_page_that_had_to_be_guessed(service):
    body = '{"objective": "(σ - 1)^2", "variables": ["σ"], "x0": [0]}'.encode("gbk")
    assert "UTF-8" in refused(service.client.post("/v1/jobs", content=body))["message"]


def test_the_classical_method_refuses_what_it_cannot_hold(service):
    problem = {"objective": "sum(x^2)", "x0": [1] * 6000, "options": {"method": "e04lb"}}
    assert refused(service.client.post("/v1/jobs", json=problem))["field"] == "options.method"


def test_a_bad_parameter_of_a_submission_is_named(service):
    post = service.client.post
    for wait in ("soon", "-1", "nan"):
        assert refused(post(f"/v1/solve?wait={wait}", json=POWELL))["field"] == "wait"
    long_key = {"Idempotency-Key": "k" * 256}
    assert refused(post("/v1/jobs", json=POWELL, headers=long_key))["field"] == "Idempotency-Key"


def test_broken_json_is_refused_with_its_line(service):
    error = refused(service.client.post("/v1/jobs", content='{\n"x0": [1]\n"objective": "x"}'))
    assert (error["field"], error["line"]) == ("body", 3)


@pytest.mark.parametrize(
    ("content_type", "body"),
    [
        ("multipart/form-data", b"no boundary"),
        ("multipart/form-data; boundary=b", b"garbage"),
        ("multipart/form-data; boundary=b", b"--b\r\n\r\nnameless\r\n--b--\r\n"),
    ],
)
def test_a_broken_form_is_refused(service, content_type, body):
    reply = service.client.post("/v1/fits", content=body, headers={"content-type": content_type})
    assert refused(reply)["message"]


def test_a_form_is_read_to_its_end_before_it_is_refused(service):
    files = {"notes": ("a", b"first"), "data": ("b", bytes(20_000_000))}
    reply = service.client.post("/v1/fits", files=files, headers={"connection": "close"})
    assert "Unexpected form field 'notes'" in refused(reply)["message"]


def test_a_field_of_a_form_may_be_long(service):
    spec = '{"objective": "(x[0] - 2)^2",' + " " * 20_000_000 + '"x0": [0]}'
    reply = service.client.post("/v1/solve", files={"spec": (None, spec)})
    assert reply.json()["result"]["x"] == pytest.approx([2])


@pytest.mark.parametrize("query", ["limit=0", "state=done", "cursor=x", "batch=%00"])
def test_a_bad_query_names_its_parameter(api, query):
    assert refused(api.get(f"/v1/jobs?{query}"))["field"] == query.partition("=")[0]


@pytest.mark.parametrize("path", ["/v1/jobs/0", "/v1/jobs/%00/events", "/v1/batches/%00", "/none"])
def test_what_does_not_exist_is_a_404_problem(api, path):
    reply = api.get(path)
    assert (reply.status_code, reply.json()["status"]) == (404, 404)
    assert reply.headers["content-type"] == "application/problem+json"
