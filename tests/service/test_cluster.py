"""Two API processes and two worker machines that share Redis and PostgreSQL."""

import asyncio
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import psutil
import psycopg
import pytest
import redis
from alembic import command
from alembic.config import Config
from celery import Celery
from kombu.exceptions import OperationalError
from sqlalchemy import create_engine

from service.jobs.cluster import CeleryQueue
from service.jobs.queues import RECONCILE_SECONDS
from service.jobs.store import Store
from service.settings import Settings
from tests.servers import PATIENCE, Program, Server, eventually, running
from tests.service.backends import INITDB, REDIS, PostgreSQL, Redis, free_port
from tests.service.calls import (
    ASYNC,
    DRILL_COMMAND,
    FIRST_VERSION,
    SCHAEFER,
    events,
    problem,
    reach,
    settled_stock,
    sql,
)

LEASE_SECONDS = 3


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
        settings |= {"workers": 1, "lease_seconds": LEASE_SECONDS, "memory_limit_mb": 500, "drain_seconds": 0}

        first = stack.enter_context(Server(folder, **settings))
        eventually(lambda: "broker" not in first.client.get("/readyz").text)
        without_workers = first.client.get("/readyz")
        named = {"database_url": f"{database.url}?application_name=worker"}
        ports = [free_port(), free_port()]
        machines = [
            stack.enter_context(Program(folder, "worker", f"--metrics-port={port}", **settings | named))
            for port in ports
        ]
        second = stack.enter_context(Server(folder, **settings))
        eventually(lambda: second.client.get("/readyz").json().get("workers") == 2)
        yield SimpleNamespace(
            first=first.client,
            second=second.client,
            servers=[first, second],
            machines=machines,
            metrics=[f"http://127.0.0.1:{port}/metrics" for port in ports],
            database=database,
            broker=broker,
            without_workers=without_workers,
        )


def machine_of(cluster, pid):
    ancestors = [parent.pid for parent in psutil.Process(pid).parents()]
    return next(machine for machine in cluster.machines if machine.process.pid in ancestors)


def logged(cluster, message):
    return [entry for server in cluster.servers for entry in server.log(message)]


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
    large = drill("return", size=200_000).post(cluster.first).json()["result"]["text"]
    assert large == "".join(f"{number:8}" for number in range(200_000))


def test_idle_workers_leave_the_store_alone(cluster):
    def latest_statements():
        with psycopg.connect(cluster.database.url) as connection:
            query = "SELECT pid, query_start FROM pg_stat_activity WHERE application_name = 'worker'"
            return connection.execute(query).fetchall()

    before = latest_statements()
    time.sleep(LEASE_SECONDS)
    assert before and latest_statements() == before


def test_machines_share_long_jobs_and_quick_calls_pass_them(cluster, drill):
    line = [drill("wait").submit(api) for api in (cluster.first, cluster.second) * 2]
    eventually(lambda: len({machine_of(cluster, pid) for job in line for pid in job.attempts}) == 2)
    assert drill("return", horizon=1).post(cluster.first).status_code == 200
    # Each machine has fetched one task, and has not acknowledged it.
    with Celery(broker=cluster.broker.url, set_as_current=False) as celery:
        inspect = celery.control.inspect(timeout=PATIENCE, limit=2)
        eventually(lambda: sum(map(len, inspect.active().values())) == 2)
        active = {task["id"] for tasks in inspect.active().values() for task in tasks}
    assert active == {job.id for job in line if job.attempts}
    with redis.Redis.from_url(cluster.broker.url) as broker:
        assert broker.llen("optiharvest.normal") == 2
        eventually(lambda: broker.hlen("optiharvest.unacked") == 2)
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
    before.started()
    cluster.broker.stop()
    assert cluster.first.get("/readyz").json()["broker"] == "down"
    during = drill("return").submit(cluster.second)
    cluster.broker.start()
    reach(cluster.second, during.id, "successful")
    before.release()
    reach(cluster.second, before.id, "successful")
    assert (len(before.attempts), len(during.attempts)) == (1, 1)
    assert during.id in {entry["job"] for entry in logged(cluster, "job published again")}


def test_a_frozen_redis_holds_up_no_call(cluster, drill):
    cluster.broker.process.send_signal(signal.SIGSTOP)
    try:
        assert cluster.first.get("/readyz", timeout=4).json()["broker"] == "down"
        during = drill("return").submit(cluster.first)
    finally:
        cluster.broker.process.send_signal(signal.SIGCONT)
    reach(cluster.second, during.id, "successful")


def test_a_database_outage_longer_than_the_lease_is_a_503_and_restarts_nothing(cluster, drill):
    ending, lasting = drill("wait").submit(cluster.first), drill("wait").submit(cluster.first)
    ending.started(), lasting.started()
    cluster.database.stop()
    ending.release()
    problem(drill("return").post(cluster.first, **ASYNC), 503, "store-unavailable")
    problem(cluster.second.get("/readyz"), 503, "store-unavailable")
    time.sleep(2 * LEASE_SECONDS)
    cluster.database.start()
    reach(cluster.second, ending.id, "successful")
    time.sleep(2 * RECONCILE_SECONDS)
    lasting.release()
    reach(cluster.second, lasting.id, "successful")
    assert (len(ending.attempts), len(lasting.attempts)) == (1, 1)


def test_a_first_version_store_in_postgresql_opens_whole(cluster, tmp_path):
    with psycopg.connect(cluster.database.url, autocommit=True) as connection:
        connection.execute("CREATE DATABASE released")
    url = cluster.database.url.removesuffix("postgres") + "released"
    rows = sql(shutil.copy(FIRST_VERSION, tmp_path), "SELECT * FROM jobs")
    engine, config = create_engine(url.replace("://", "+psycopg://")), Config()
    config.set_main_option("script_location", "service.jobs:migrations")
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        connection.exec_driver_sql(f"INSERT INTO jobs VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
    engine.dispose()

    async def read(store):
        jobs = await store.summaries([row[0] for row in rows])
        return {job.id: b"".join([part async for part in store.result(job)]) for job in jobs}

    store = Store(Settings(database_url=url))
    with closing(store.database):
        store.database.migrate()
        assert asyncio.run(read(store)) == {row[0]: row[-1] or b"" for row in rows}


def test_the_certificate_of_redis_is_checked(tmp_path, cluster):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    names = "-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"
    make = "openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", key, "-out", certificate
    subprocess.run([*make, *names], check=True, capture_output=True)
    broker = Redis(tmp_path)
    broker.command += ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key]
    broker.command += ["--tls-auth-clients", "no"]

    def connects(address):
        settings = Settings(broker_url=f"rediss://{address}", database_url=cluster.database.url)
        try:
            return CeleryQueue(settings).redis.ping()
        except OperationalError as error:
            assert "CERTIFICATE_VERIFY_FAILED" in str(error)
            return False

    with broker:
        assert not connects(f"localhost:{port}/0")
        assert connects(f"localhost:{port}/0?ssl_ca_certs={certificate}")
        assert not connects(f"127.0.0.1:{port}/0?ssl_ca_certs={certificate}")
        assert connects(f"127.0.0.1:{port}/0?ssl_cert_reqs=none")


def test_celery_delivers_the_job_of_a_killed_machine_to_the_other(cluster, drill):
    waiting = drill("wait").submit(cluster.first)
    victim = machine_of(cluster, waiting.started())
    children = victim.children()
    victim.kill()
    eventually(lambda: not any(map(running, children)))
    waiting.release()
    survivor = machine_of(cluster, reach(cluster.second, waiting.id, "successful")["result"]["pid"])
    assert survivor is not victim
    assert waiting.id not in {entry["job"] for entry in logged(cluster, "job published again")}

    unfinished = drill("wait").submit(cluster.first)
    unfinished.started()
    survivor.process.terminate()
    assert survivor.process.wait(100) == 0
    reach(cluster.first, unfinished.id, "accepted")
