"""Two API processes and two worker machines that share Redis and PostgreSQL."""

import tempfile
from contextlib import ExitStack
from types import SimpleNamespace

import psutil
import pytest

from tests.servers import Program, Server, eventually, running
from tests.service.backends import INITDB, REDIS, PostgreSQL, Redis, free_port
from tests.service.calls import ASYNC, DRILL_COMMAND, SCHAEFER, events, problem, reach, settled_stock


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, unavailable):
    if not (REDIS and INITDB):
        unavailable(
            "These tests start Redis and PostgreSQL. Install them: apt install redis-server postgresql"
        )
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        database, broker = stack.enter_context(PostgreSQL(scratch)), stack.enter_context(Redis(folder))
        settings = {"database_url": database.url, "broker_url": broker.url, "command": DRILL_COMMAND}
        settings |= {"workers": 1, "lease_seconds": 5, "memory_limit_mb": 500, "drain_seconds": 0}

        first = stack.enter_context(Server(folder, **settings))
        without_workers = first.client.get("/readyz")
        ports = [free_port(), free_port()]
        machines = [
            stack.enter_context(
                Program(folder, "worker", f"--metrics-port={port}", log_level="debug", **settings)
            )
            for port in ports
        ]
        second = stack.enter_context(Server(folder, **settings))
        eventually(lambda: second.client.get("/readyz").json().get("workers") == 2)
        yield SimpleNamespace(
            first=first.client,
            second=second.client,
            machines=machines,
            metrics=[f"http://127.0.0.1:{port}/metrics" for port in ports],
            database=database,
            broker=broker,
            without_workers=without_workers,
        )


def machine_of(cluster, pid):
    return next(machine for machine in cluster.machines if machine.process.pid == psutil.Process(pid).ppid())


def delivered_by_celery(cluster, drill):
    """Whether a new job's message reaches a machine. The job itself must succeed in any case."""
    id = drill("return").post(cluster.first).json()["id"]
    return any(entry["job"] == id for machine in cluster.machines for entry in machine.log("job offered"))


def test_readiness_needs_a_worker(cluster):
    assert "optiharvest worker" in problem(cluster.without_workers, 503, "not-ready")["detail"]
    assert cluster.first.get("/readyz").json() == {"status": "ready", "workers": 2, "broker": "up"}


def test_results_and_problems_are_those_of_one_machine(cluster, client, drill):
    job = cluster.first.post("/v1/equilibria", json=SCHAEFER, headers={"Idempotency-Key": "k"}).json()
    assert settled_stock(job["result"]) == pytest.approx(60)
    assert job["result"] == client.post("/v1/equilibria", json=SCHAEFER).json()["result"]
    assert (
        cluster.second.post("/v1/equilibria", json=SCHAEFER, headers={"Idempotency-Key": "k"}).json() == job
    )
    assert cluster.second.get(f"/v1/jobs/{job['id']}/plot.png").content.startswith(b"\x89PNG")
    problem(drill("refuse").post(cluster.second), 422, "no-solution")
    assert cluster.second.post("/v1/tables", content=b"a,b\n1,2\n").json()["columns"] == {"a": [1], "b": [2]}
    assert eventually(lambda: delivered_by_celery(cluster, drill))


def test_machines_share_long_jobs_and_quick_calls_pass_them(cluster, drill):
    line = [drill("wait").submit(api) for api in (cluster.first, cluster.second) * 2]
    eventually(lambda: len({machine_of(cluster, pid) for job in line for pid in job.attempts}) == 2)
    assert drill("return", size=1000).post(cluster.first).status_code == 200
    for job in line:
        job.release()
    for job in line:
        reach(cluster.first, job.id, "successful")


def test_progress_and_cancellation_cross_processes(cluster, drill):
    waiting = drill("wait").submit(cluster.first)
    with cluster.second.stream("GET", f"/v1/jobs/{waiting.id}/events") as stream:
        for event in events(stream):
            if (event["progress"], event["stage"]) == (0.5, "waiting"):
                cluster.first.delete(f"/v1/jobs/{waiting.id}")
    assert event["status"] == "dismissed"
    stuck = drill("hang").submit(cluster.first)
    pid = stuck.started()
    cluster.second.delete(f"/v1/jobs/{stuck.id}")
    eventually(lambda: not psutil.pid_exists(pid))


def test_limits_hold_on_worker_machines(cluster, drill):
    problem(drill("hog", size=500).post(cluster.first), 422, "memory-limit")
    failed = 'optiharvest_jobs_finished_total{analysis="drills",status="failed"}'
    assert eventually(lambda: any(failed in cluster.first.get(address).text for address in cluster.metrics))


def test_nothing_is_lost_when_redis_restarts(cluster, drill):
    before = drill("wait").submit(cluster.first)
    cluster.broker.stop()
    assert cluster.first.get("/readyz").json()["broker"] == "down"
    assert drill("return").post(cluster.second).status_code == 200
    cluster.broker.start()
    before.release()
    reach(cluster.second, before.id, "successful")
    assert eventually(lambda: delivered_by_celery(cluster, drill))


def test_a_lost_database_is_a_503_until_it_returns(cluster, drill):
    before = drill("wait").submit(cluster.first)
    before.started()
    cluster.database.stop()
    before.release()
    problem(drill("return").post(cluster.first, **ASYNC), 503, "store-unavailable")
    problem(cluster.second.get("/readyz"), 503, "store-unavailable")
    cluster.database.start()
    reach(cluster.second, before.id, "successful")


def test_the_job_of_a_killed_machine_moves_to_the_other(cluster, drill):
    waiting = drill("wait").submit(cluster.first)
    victim = machine_of(cluster, waiting.started())
    children = victim.children()
    victim.kill()
    eventually(lambda: not any(map(running, children)))
    waiting.release()
    survivor = machine_of(cluster, reach(cluster.second, waiting.id, "successful")["result"]["pid"])
    assert survivor is not victim
    survivor.process.terminate()
    assert survivor.process.wait(100) == 0
