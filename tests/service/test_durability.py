"""Nothing that was accepted is lost, and nothing is accepted that would be."""

import os
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from tests.servers import Server, eventually, running
from tests.service.calls import ASYNC, DRILL_COMMAND, problem, reach, sql


def start(folder, **settings):
    return Server(folder, command=DRILL_COMMAND, workers=1, **settings)


def test_jobs_survive_kill_9_of_the_server_and_no_process_does(tmp_path, drill):
    with start(tmp_path) as server:
        done = drill("return").post(server.client).json()
        stuck = drill("hang").submit(server.client)
        stuck.started()
        queued = drill("return").submit(server.client, **{"Idempotency-Key": "queued"})
        children = server.children()
        server.kill()
    eventually(lambda: not any(map(running, children)))

    with start(tmp_path, drain_seconds=0, lease_seconds=2) as server:
        assert server.client.get(f"/v1/jobs/{done['id']}").json() == done
        stuck.started(2)
        server.client.delete(f"/v1/jobs/{stuck.id}")
        again = queued.post(server.client, **{"Idempotency-Key": "queued"}).json()
        assert (again["id"], again["status"]) == (queued.id, "successful")


@pytest.mark.skipif(sys.platform != "linux", reason="Only there are workers forked from a template.")
def test_workers_come_back_after_their_template_is_killed_or_its_socket_removed(tmp_path, drill, monkeypatch):
    with tempfile.TemporaryDirectory() as temporary:
        monkeypatch.setenv("TMPDIR", temporary)
        (tmp_path / "solvers.py").write_text("raise SystemExit")  # The working directory is not searched.
        with start(tmp_path, drain_seconds=0) as server:
            first = psutil.Process(drill("return").post(server.ready().client).json()["result"]["pid"])
            assert first.ppid() != server.process.pid
            first.parent().kill()
            eventually(lambda: not running(first))
            second = drill("return").post(server.client).json()["result"]["pid"]
            for socket in Path(temporary).glob("*/listener-*"):
                socket.unlink()
            os.kill(second, signal.SIGKILL)
            assert drill("return").post(server.client).json()["result"]["pid"] not in (first.pid, second)


def test_sigterm_drains(tmp_path, drill):
    with start(tmp_path, drain_seconds=100) as server, ThreadPoolExecutor() as threads:
        awaited = drill("wait")
        call = threads.submit(awaited.post, server.client)
        awaited.started()
        queued = drill("wait").submit(server.client)
        children = server.children()
        # As systemd does, to every process of the service.
        for process in (server.process, *children):
            process.send_signal(signal.SIGTERM)
        server.logged("draining")
        problem(server.client.get("/readyz"), 503, "shutting-down")
        assert problem(drill("return").post(server.client, **ASYNC), 503, "shutting-down")
        awaited.release()
        assert call.result().json()["result"]["pid"] == awaited.started()
        assert server.process.wait(100) == 0
        eventually(lambda: not any(map(running, children)))

    # What outlasts the drain goes back to the store, and its caller is told to try again.
    with start(tmp_path, drain_seconds=0.2) as server, ThreadPoolExecutor() as threads:
        reach(server.client, queued.id, "running")
        late = drill("wait")
        call = threads.submit(late.post, server.client, **{"Idempotency-Key": "late"})
        eventually(lambda: len(server.client.get("/v1/jobs").json()["jobs"]) == 3)
        server.process.terminate()
        assert "retry-after" in call.result().headers
        problem(call.result(), 503, "shutting-down")
        assert server.process.wait(100) == 0

    states = sql(
        tmp_path / "optiharvest.db", "SELECT status, crashes, interruptions FROM jobs ORDER BY created_at"
    )
    assert states == [("successful", 0, 0), ("accepted", 0, 0), ("accepted", 0, 0)]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can limit another process's file sizes.")
def test_a_full_disk_or_a_lost_database_is_a_503(tmp_path, drill):
    with start(tmp_path, drain_seconds=0) as server:
        client, process = server.client, psutil.Process(server.process.pid)
        accepted = drill("wait").submit(client)
        accepted.started()

        unlimited = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (0, unlimited[1]))
        refused = drill("return")
        assert "retry-after" in refused.post(client, **ASYNC).headers
        accepted.release()
        problem(refused.post(client), 503, "store-unavailable")
        problem(client.get("/readyz"), 503, "store-unavailable")
        process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
        reach(client, accepted.id, "successful")
        assert [job["id"] for job in client.get("/v1/jobs").json()["jobs"]] == [accepted.id]

        os.remove(tmp_path / "optiharvest.db")
        for reply in (refused.post(client, **ASYNC), client.get("/readyz"), client.get("/v1/jobs")):
            problem(reply, 503, "store-unavailable")
        assert client.get("/healthz").status_code == 200
        assert "optiharvest_store_up 0.0" in client.get("/metrics").text
        assert refused.attempts == []
