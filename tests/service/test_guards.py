"""Keys, origins, and the limits that an operator sets."""

import psutil
import pytest
from starlette.datastructures import Headers

from service.access import ANYONE, Access
from service.catalogue import example
from service.problems import ProblemError
from service.server import listen
from service.settings import CannotStart, Settings, read_settings
from tests.servers import Server, eventually
from tests.service.calls import ASYNC, DRILL_COMMAND, problem

NORTH, SOUTH = "north-3f9a1c77", "south-b2e84d10"
ORIGIN = "https://fisheries.example"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = {"api_keys": f"{NORTH}, {SOUTH}", "cors_origins": ORIGIN + "/", "log_level": "debug"}
    limits = {"workers": 1, "time_limit_seconds": 2, "body_limit_mb": 0.5}
    with Server(tmp_path_factory.mktemp("guards"), command=DRILL_COMMAND, **settings, **limits) as started:
        yield started.ready()


@pytest.fixture(scope="module")
def north(server):
    with server.connect(NORTH) as client:
        yield client


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer north", f"Basic {NORTH}", NORTH])
@pytest.mark.parametrize("call", ["POST /v1/equilibria", "POST /v1/tables", "GET /v1/jobs", "GET /metrics"])
def test_a_call_without_a_valid_key_is_refused(server, call, authorization):
    reply = server.client.request(*call.split(), headers={"Authorization": authorization})
    problem(reply, 401, "unauthorized")
    assert reply.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs"])
def test_probes_and_docs_need_no_key(server, path):
    assert server.client.get(path).status_code == 200


def test_a_key_sees_only_its_own_jobs(server, north, drill):
    same, key = drill("return"), {"Idempotency-Key": "shared"}
    id = same.post(north, **key).json()["id"]
    with server.connect(SOUTH) as south:
        assert south.get("/v1/jobs").json()["jobs"] == []
        for method, tail in (("GET", ""), ("GET", "/events"), ("GET", "/request"), ("DELETE", "")):
            reply = south.request(method, f"/v1/jobs/{id}{tail}")
            assert problem(reply, 404, "not-found") == south.get(f"/v1/jobs/{'0' * 32}").json()
        assert same.post(south, **key).json()["id"] != id
    assert north.get(f"/v1/jobs/{id}").json()["status"] == "successful"


def test_advice_takes_only_the_callers_own_successful_fit(server, north, drill):
    def refusal(client, id):
        (error,) = problem(client.post("/v1/advice", json={"fit_job": id}), 422, "invalid-request")["errors"]
        assert error["pointer"] == "/fit_job"
        return error["detail"]

    fit = north.post("/v1/fits", json=example("fits"), headers=ASYNC).json()["id"]
    north.delete(f"/v1/jobs/{fit}")
    assert "'dismissed'" in refusal(north, fit)
    assert "/v1/drills" in refusal(north, drill("return").post(north).json()["id"])
    with server.connect(SOUTH) as south:
        assert refusal(south, fit) == refusal(south, "0" * 32) == refusal(south, "nonsense")


def test_keys_are_neither_logged_nor_stored(server, north, drill):
    assert drill("return").post(north).status_code == 200
    server.client.get("/v1/jobs", params={"key": NORTH}, headers={"Authorization": f"Bearer {SOUTH}x"})
    written = b"".join(file.read_bytes() for file in server.folder.iterdir()) + north.get("/metrics").content
    assert b"drills" in written
    assert NORTH.encode() not in written and SOUTH.encode() not in written


def test_cors_is_an_allow_list_that_exposes_what_a_frontend_needs(server):
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type, prefer, idempotency-key",
    }
    allowed = server.client.options("/v1/equilibria", headers={"Origin": ORIGIN, **asking})
    assert (allowed.status_code, allowed.headers["access-control-allow-origin"]) == (200, ORIGIN)
    other = server.client.options("/v1/equilibria", headers={"Origin": "https://other.example", **asking})
    assert "access-control-allow-origin" not in other.headers
    refusal = server.client.get("/v1/jobs", headers={"Origin": ORIGIN})
    exposed = set(refusal.headers["access-control-expose-headers"].split(", "))
    assert exposed >= {"Location", "Retry-After", "X-Request-ID", "Content-Disposition"}


def test_a_page_of_another_origin_cannot_start_jobs(north, drill):
    page = {"Sec-Fetch-Site": "cross-site"}
    problem(drill("return").post(north, Origin="https://other.example", **page), 403, "forbidden-origin")
    assert drill("return").post(north, Origin=ORIGIN, **page).status_code == 200


def test_with_keys_any_host_name_works(north):
    assert north.get("/v1/jobs", headers={"Host": "proxy.example"}).status_code == 200


@pytest.mark.parametrize(
    "setting", [{"allowed_hosts": "a.example, Proxy.example:443"}, {"allow_unauthenticated": True}]
)
def test_a_proxys_name_can_be_allowed_without_keys(setting):
    call = {"server": ("127.0.0.1", 8000), "method": "POST", "path": "/v1/equilibria"}
    headers = Headers({"host": "proxy.example", "origin": "https://proxy.example"})
    assert Access(Settings(**setting)).caller(call, headers) == ANYONE
    with pytest.raises(ProblemError, match="ALLOWED_HOSTS"):
        Access(Settings(allowed_hosts="a.example")).caller(call, headers)


@pytest.mark.parametrize("path", ["/v1/equilibria", "/v1/tables"])
def test_a_large_body_is_refused_with_or_without_a_stated_length(north, path):
    for content in (b" " * 600_000, (b" " * 60_000 for _ in range(10))):
        assert "0.5 MB" in problem(north.post(path, content=content), 413, "body-too-large")["detail"]


def test_a_client_that_sends_all_before_it_reads_gets_the_refusal(north):
    reply = north.post("/v1/tables", content=b" " * 8_000_000, headers={"Connection": "close"})
    problem(reply, 413, "body-too-large")


def test_the_time_limit_stops_work_that_is_stuck_in_native_code(north, drill):
    stuck = drill("hang")
    assert "2 s" in problem(stuck.post(north), 422, "time-limit")["detail"]
    eventually(lambda: not psutil.pid_exists(stuck.attempts[0]))


@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_listening_beyond_loopback_takes_keys_or_a_flag(host):
    with pytest.raises(CannotStart, match="--allow-unauthenticated"):
        listen(Settings(), host, 0)


def test_loopback_is_the_default(server):
    assert server.url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("WORKERS", "0", "OPTIHARVEST_WORKERS"),
        ("API_KEYS", " , ", "OPTIHARVEST_API_KEYS: The list is empty"),
        ("BROKER_URL", "redis://:secret@127.0.0.1/0", "PostgreSQL"),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not(monkeypatch, name, value, words):
    monkeypatch.setenv(f"OPTIHARVEST_{name}", value)
    with pytest.raises(CannotStart, match=words) as raised:
        read_settings()
    assert "secret" not in str(raised.value)
