"""A job's life on one machine with one worker."""

import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise

import httpx
import psutil
import pytest

from tests.servers import Server, eventually
from tests.service.calls import ASYNC, DRILL_COMMAND, SCHAEFER, events, problem, reach, settled_stock

QUEUE_SIZE = 6
STORE_LIMIT_MB = 24


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = {"workers": 1, "queue_size": QUEUE_SIZE, "memory_limit_mb": 600, "drain_seconds": 0}
    settings["store_limit_mb"] = STORE_LIMIT_MB
    with Server(tmp_path_factory.mktemp("jobs"), command=DRILL_COMMAND, **settings) as started:
        yield started.ready()


@pytest.fixture
def client(server):
    def idle():
        jobs = server.client.get("/v1/jobs").json()["jobs"]
        return all(job["finished_at"] for job in jobs) and len(server.workers()) == 2

    eventually(idle)
    return server.client


def hang_up_on(server, drill, header=""):
    """Post a drill, leave once it runs, and give its job's id."""
    body = json.dumps(drill.request)
    call = f"POST /v1/drills HTTP/1.1\r\nHost: localhost\r\n{header}Content-Length: {len(body)}\r\n\r\n{body}"
    hang_ups = sum(entry["status"] == 499 for entry in server.log("call"))
    with socket.create_connection(("127.0.0.1", server.client.base_url.port)) as connection:
        connection.sendall(call.encode())
        drill.started()
    eventually(lambda: sum(entry["status"] == 499 for entry in server.log("call")) > hang_ups)
    return server.client.get("/v1/jobs?limit=1").json()["jobs"][0]["id"]


def test_an_asynchronous_call_reports_progress_and_then_its_result(client, drill):
    waiting = drill("wait")
    reply = waiting.post(client, Prefer="respond-async, wait=0.1")
    assert (reply.status_code, reply.json()["result"], reply.headers["retry-after"]) == (202, None, "1")
    with client.stream("GET", reply.headers["location"] + "/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        seen = []
        for event in events(stream):
            seen.append((event["status"], event["progress"], event["stage"]))
            if event["stage"] == "waiting":
                waiting.release()
    assert seen[-2:] == [("running", 0.5, "waiting"), ("successful", 1, "")]
    assert client.get(reply.headers["location"]).json()["result"]["pid"] == waiting.attempts[-1]


def test_a_job_that_ends_within_the_wait_answers_200(client, drill):
    reply = drill("return").post(client, Prefer="respond-async, wait=100")
    assert (reply.status_code, reply.json()["status"]) == (200, "successful")


@pytest.mark.parametrize(
    ("action", "status", "kind", "words"),
    [
        ("refuse", 422, "no-solution", "/size: No size will do."),
        ("fail", 422, "solver-failure", "Try another start."),
        ("overflow", 422, "solver-failure", "parameters.value is not a finite number"),
        ("singular", 422, "solver-failure", "broke down (LinAlgError)"),
        ("raise", 500, "internal-error", "log"),
    ],
)
def test_a_failure_is_a_problem_for_the_caller_and_in_the_job(client, drill, action, status, kind, words):
    body = problem(drill(action).post(client), status, kind)
    assert words in body["detail"]
    assert reach(client, body["job"], "failed")["error"] == body


def test_an_unexpected_error_is_logged_under_the_request_id_and_not_shown(server, client, drill):
    reply = drill("raise").post(client, **{"X-Request-ID": "trace-me"})
    assert reply.headers["x-request-id"] == "trace-me"
    assert "private detail" not in reply.text
    entry = server.log("job raised an unexpected error")[-1]
    assert entry["request_id"] == "trace-me" and "private detail" in entry["traceback"]


def test_dismissal_answers_the_waiting_caller_and_frees_the_worker(client, drill):
    waiting = drill("wait")
    with ThreadPoolExecutor() as threads:
        call = threads.submit(waiting.post, client)
        waiting.started()
        id = client.get("/v1/jobs?status=running").json()["jobs"][0]["id"]
        assert client.delete(f"/v1/jobs/{id}").json()["status"] == "dismissed"
        assert problem(call.result(), 409, "dismissed")["job"] == id
    assert drill("return").post(client).status_code == 200
    assert reach(client, id, "dismissed")["result"] is None


def test_dismissal_kills_work_that_is_stuck_in_native_code(client, drill):
    stuck = drill("hang").submit(client)
    pid = stuck.started()
    client.delete(f"/v1/jobs/{stuck.id}")
    eventually(lambda: not psutil.pid_exists(pid))
    assert stuck.attempts == [pid]


def test_hanging_up_cancels_the_work(server, client, drill):
    assert reach(client, hang_up_on(server, drill("wait")), "dismissed")["result"] is None


def test_a_job_with_an_idempotency_key_outlives_a_hang_up(server, client, drill):
    waiting = drill("wait")
    id = hang_up_on(server, waiting, "Idempotency-Key: patient\r\n")
    waiting.release()
    assert waiting.post(client, **{"Idempotency-Key": "patient"}).json()["id"] == id
    assert len(waiting.attempts) == 1


def test_simultaneous_retries_share_one_job(client, drill):
    once, key = drill("return"), {"Idempotency-Key": "once"}
    with ThreadPoolExecutor(8) as threads:
        replies = list(threads.map(lambda _: once.post(client, **key), range(8)))
    replies.append(client.post("/v1/drills", json=dict(reversed(once.request.items())), headers=key))
    assert {(reply.json()["id"], reply.json()["result"]["pid"]) for reply in replies} == {
        (replies[0].json()["id"], *once.attempts)
    }
    problem(drill("return").post(client, **key), 422, "idempotency-key-reused")


def test_a_job_survives_the_killing_of_its_worker(client, drill):
    waiting = drill("wait").submit(client)
    os.kill(waiting.started(), signal.SIGKILL)
    second = waiting.started(2)
    waiting.release()
    assert reach(client, waiting.id, "successful")["result"]["pid"] == second


def test_a_job_that_crashes_its_worker_is_retried_once_and_fails_alone(client, drill):
    crashing, innocent = drill("crash").submit(client), drill("return").submit(client)
    assert reach(client, crashing.id, "failed")["error"]["type"].endswith("worker-crashed")
    reach(client, innocent.id, "successful")
    assert (len(crashing.attempts), len(innocent.attempts)) == (2, 1)


def test_killing_an_idle_worker_costs_no_job_anything(server, client, drill):
    pid = drill("return").post(client).json()["result"]["pid"]
    os.kill(pid, signal.SIGKILL)
    assert drill("return").post(client).json()["result"]["pid"] != pid


def test_the_memory_limit_stops_a_job(client, drill):
    hog = drill("hog", size=600)
    assert "600 MB" in problem(hog.post(client), 422, "memory-limit")["detail"]
    eventually(lambda: not psutil.pid_exists(hog.attempts[0]))


def test_a_worker_that_has_grown_is_replaced(client, drill):
    pid = drill("leak", size=300).post(client).json()["result"]["pid"]
    eventually(lambda: not psutil.pid_exists(pid))
    assert drill("return").post(client).json()["result"]["pid"] != pid


def test_quick_calls_pass_a_line_of_long_ones(client, drill):
    line = [drill("wait").submit(client) for _ in range(4)]
    line[0].started()
    assert client.get("/healthz").json() == {"status": "ok"}
    assert drill("return", horizon=1).post(client).status_code == 200
    assert settled_stock(client.post("/v1/equilibria", json=SCHAEFER).json()["result"]) == pytest.approx(60)
    assert client.post("/v1/tables", content=b"year,catch\n2020,3\n").json()["columns"]["catch"] == [3]
    assert drill("return", horizon=1, padding="x" * 100_000).post(client).status_code == 200
    assert [len(job.attempts) for job in line] == [1, 0, 0, 0]
    for earlier, later in pairwise(line):
        earlier.release()
        later.started()


def test_long_work_that_looked_quick_leaves_the_quick_lane_and_still_ends(client, drill):
    first = drill("wait").submit(client)
    normal = first.started()
    second = drill("wait", horizon=1).submit(client)
    assert second.started() != normal
    reach(client, second.id, "accepted")
    first.release()
    assert second.started(2) == normal
    second.release()
    reach(client, second.id, "successful")


def test_a_job_gets_no_more_threads_than_there_are_workers(client, drill):
    assert drill("return").post(client).json()["result"]["threads"] == 1


def test_a_full_queue_answers_429_and_still_recognises_a_retry(client, drill):
    first = drill("wait").submit(client, **{"Idempotency-Key": "first"})
    first.started()
    replies = [drill("wait").post(client, **ASYNC) for _ in range(QUEUE_SIZE + 1)]
    assert [reply.status_code for reply in replies[:QUEUE_SIZE]] == [202] * QUEUE_SIZE
    assert str(QUEUE_SIZE) in problem(replies[-1], 429, "queue-full")["detail"]
    assert int(replies[-1].headers["retry-after"]) > 0
    assert first.post(client, **ASYNC, **{"Idempotency-Key": "first"}).json()["id"] == first.id


def test_a_large_result_is_streamed_whole_and_compressed_on_request(server, client, drill):
    numbers, plain = 2_500_000, {"Accept-Encoding": "identity"}
    reply = drill("return", size=numbers).post(client, **plain)
    address, text = reply.headers["location"], reply.json()["result"]["text"]
    assert (len(text), int(text[-8:])) == (8 * numbers, numbers - 1)
    assert client.head(address, headers=plain).headers["content-length"] == str(len(reply.content))
    packed = client.get(address, headers={"Accept-Encoding": "gzip"})
    assert packed.content == reply.content and packed.num_bytes_downloaded < len(text) / 2

    memory = psutil.Process(server.process.pid).memory_info
    before = memory().rss
    with ExitStack() as stack:
        readers = [stack.enter_context(client.stream("GET", address, headers=plain)) for _ in range(12)]
        assert memory().rss - before < 3 * len(text)
        assert readers[0].read() == reply.content
        client.delete(address)
        with pytest.raises(httpx.RemoteProtocolError):
            readers[1].read()


def test_the_quota_refuses_what_does_not_fit_until_room_is_made(client, drill):
    half, key = STORE_LIMIT_MB * 2**20 // 2, {"Idempotency-Key": "fills"}
    filling = drill("return", size=half // 8)
    first = filling.post(client, **key).json()["id"]
    refusal = problem(drill("return", size=half // 8).post(client), 507, "store-full")
    assert "OPTIHARVEST_STORE_LIMIT_MB" in refusal["detail"]
    assert reach(client, refusal["job"], "failed")["result"] is None
    large = drill("return", padding="x" * half)
    assert "job" not in problem(large.post(client), 507, "store-full") and not large.attempts
    assert filling.post(client, **key).json()["id"] == first
    client.delete(f"/v1/jobs/{first}")
    assert large.post(client).status_code == 200


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can limit another process's files.")
def test_a_worker_that_cannot_start_shows_in_readiness_and_comes_back(server, client, drill):
    pid, process = drill("return").post(client).json()["result"]["pid"], psutil.Process(server.process.pid)
    limits = process.rlimit(psutil.RLIMIT_NOFILE)
    with ExitStack() as stack:
        stack.callback(process.rlimit, psutil.RLIMIT_NOFILE, limits)
        process.rlimit(psutil.RLIMIT_NOFILE, (3, limits[1]))
        os.kill(pid, signal.SIGKILL)
        drill("return").submit(client)
        server.logged("worker failed to start")
        problem(client.get("/readyz"), 503, "not-ready")
    assert drill("return").post(client).json()["result"]["pid"] != pid
    assert client.get("/readyz").status_code == 200
