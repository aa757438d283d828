import pytest

from tests.support.jobs import POWELL, solve

FRIEND, STRANGER = "https://dashboard.example", "https://elsewhere.example"


def test_listening_beyond_loopback_needs_a_key_or_no_auth(new_service):
    assert "--no-auth" in new_service(host="0.0.0.0").refusal()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": STRANGER},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example", "Origin": "http://127.0.0.1.rebound.example"},
    ],
)
def test_with_no_key_another_sites_page_can_neither_submit_nor_read(service, headers):
    client, label = service.client, f"from {headers}"
    job = solve(client, POWELL)
    assert (
        client.post("/v1/jobs", json=POWELL | {"label": label}, headers=headers).status_code == 403
    )
    for path in ("/v1/jobs", job["links"]["events"], "/metrics"):
        assert client.get(path, headers=headers).status_code == 403
    assert label not in [job["label"] for job in client.get("/v1/jobs").json()["items"]]


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:8000", "[::1]:8000"])
def test_the_services_own_pages_are_let_in(service, host):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert service.client.post("/v1/solve", json=POWELL, headers=headers).status_code == 200


def test_listed_origins_and_hosts_are_let_in(start_service):
    client = start_service(cors_origins=FRIEND + "/", allowed_hosts="solver.example").client
    asking = {"Access-Control-Request-Method": "POST"}
    asking["Access-Control-Request-Headers"] = "content-type,idempotency-key"
    assert client.options("/v1/jobs", headers=asking | {"Origin": FRIEND}).status_code == 200
    reply = client.post("/v1/jobs", json=POWELL, headers={"Origin": FRIEND})
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (202, FRIEND)
    assert client.get("/v1/jobs", headers={"Origin": STRANGER}).status_code == 403
    assert client.get("/v1/jobs", headers={"Host": "solver.example"}).status_code == 200


@pytest.mark.parametrize("prefix_kept", [True, False])
def test_links_carry_the_root_path(start_service, prefix_kept):
    client, prefix = start_service(root_path="tools/solver/").client, "/tools/solver" * prefix_kept
    job = solve(client, POWELL, f"{prefix}/v1/solve")
    assert job["links"]["self"] == f"/tools/solver/v1/jobs/{job['id']}"
    for path in ("/", "/docs", "/openapi.json", "/static/index.html"):
        assert client.get(prefix + path).status_code == 200


def test_probes_may_come_by_the_machines_address(start_service):
    client = start_service(allowed_hosts="solver.example").client

    def statuses(host):
        paths = ("/healthz", "/readyz", "/metrics", "/v1/jobs")
        return [client.get(path, headers={"Host": host}).status_code for path in paths]

    assert statuses("192.0.2.7:8000") == statuses("[2001:db8::7]:8000") == [200, 200, 200, 403]
    assert statuses("rebound.example") == [403] * 4


def test_an_origin_may_have_a_default_port_or_a_wildcard(start_service):
    listed = ["https://a.example:443", "http://b.example:80/", "https://c.example:80"]
    listed += ["https://*.d.example:443", "http://e.example:*", "https://f*.example"]
    service = start_service(cors_origins=listed)

    def is_let_in(origin):
        reply = service.client.get("/v1/jobs", headers={"Origin": origin})
        assert reply.headers.get("access-control-allow-origin") == (
            (reply.is_success and origin) or None
        )
        return reply.is_success

    friends = ["https://a.example", "http://b.example", "https://c.example:80"]
    friends += ["https://x.y.d.example", "http://e.example", "http://e.example:5173"]
    strangers = [
        "https://c.example",
        "https://d.example",
        "https://xd.example",
        "https://f1.example",
    ]
    strangers += ["https://x.d.example.org", "http://x.d.example", "http://e.example.org"]
    assert list(filter(is_let_in, friends + strangers)) == friends
    assert [line["origin"] for line in service.logged() if "origin" in line] == listed[-1:]
