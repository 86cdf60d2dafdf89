"""Submit jobs to a service of our own while killing its parts in turn; account for each job.

    python -m benchmarks.load_and_faults --jobs 10000           one machine
    python -m benchmarks.load_and_faults --jobs 2000 --cluster  Redis, PostgreSQL and two worker machines
    python -m benchmarks.load_and_faults --memory 10000         memory over that many ever-new custom models

Each job has its own closed-form answer, so a result that reaches the wrong job is seen. A job is repeated if
it is stored twice, ends twice, or starts again although its worker was not lost.
"""

import argparse
import math
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil

from tests.servers import Program, Server, eventually, running

CALLERS = 4
DEADLINE_SECONDS = 1800
HORIZON = 4.0
SIMULATE_EVERY = 10
"""A simulation compiles its model to machine code, which takes most of the memory run's time."""


def capacity(number):
    return 100.0 + number


def request_for(number, new_model=False):
    """Logistic growth at r = 1 under F = 0.5. With `new_model`, no compiled form can be reused."""
    growth = f"x*(1 - x/{capacity(number)})" if new_model else "x*(1 - x/K)"
    model = {"name": "custom", "growth": {"x": growth}, "fleets": {"F": {"x": "x"}}}
    model["parameters"] = {} if new_model else {"K": capacity(number)}
    start = {"initial_state": {"x": 10}, "horizon": HORIZON, "samples": 2}
    return {"model": model, "effort": {"F": 0.5}, **start}


def is_right(number, result):
    level = capacity(number) / 2
    exact = level / (1 + (level / 10 - 1) * math.exp(-HORIZON / 2))
    return math.isclose(result["final_state"]["x"], exact, rel_tol=1e-8)


class Service:
    """The processes under test, and the ways to kill them."""

    def __init__(self, folder, cluster, stack, seed):
        self.folder, self.stack, self.chance = folder, stack, random.Random(seed)
        self.settings = {"workers": 2, "log_level": "debug", "drain_seconds": 0}
        self.programs, self.machines, self.orphans = [], [], 0
        self.faults = [self.kill_worker_process, self.kill_worker_process, self.kill_api]
        if cluster:
            from tests.service.backends import PostgreSQL, Redis

            self.database = stack.enter_context(
                PostgreSQL(stack.enter_context(tempfile.TemporaryDirectory()))
            )
            self.broker = stack.enter_context(Redis(folder))
            self.settings |= {"workers": 1, "database_url": self.database.url, "broker_url": self.broker.url}
            self.machines = [self._start(Program, "worker") for _ in range(2)]
            self.faults[1:] = self.kill_worker_machine, self.kill_api, self.kill_redis, self.kill_postgresql
        self.api = self._start(Server).ready()
        self.client = stack.enter_context(self.api.connect())

    def kill_worker_process(self):
        workers = eventually(lambda: [w for each in self.machines or [self.api] for w in each.workers()])
        with suppress(psutil.NoSuchProcess):
            self.chance.choice(workers).kill()

    def kill_worker_machine(self):
        self._kill(self.machines.pop(0))
        self.machines.append(self._start(Program, "worker"))

    def kill_api(self):
        self._kill(self.api)
        self.api = self._start(Server, port=self.client.base_url.port)

    def kill_redis(self):
        self.broker.crash()
        time.sleep(2)
        self.broker.start()

    def kill_postgresql(self):
        self.database.crash()
        time.sleep(12)  # Longer than the lease.
        self.database.start()

    def logged(self, message):
        return [entry for program in self.programs for entry in program.log(message)]

    def _start(self, kind, *arguments, **options):
        self.programs.append(
            self.stack.enter_context(kind(self.folder, *arguments, **options, **self.settings))
        )
        return self.programs[-1]

    def _kill(self, program):
        children = program.children()
        program.kill()
        _, left = psutil.wait_procs(children, timeout=3)
        self.orphans += sum(map(running, left))


class Load:
    def __init__(self, client):
        self.client, self.deadline = client, time.monotonic() + DEADLINE_SECONDS
        self.accepted, self.events = {}, Counter()

    def submit(self, number):
        headers = {"Prefer": "respond-async", "Idempotency-Key": f"job-{number}"}
        reply = self._call("POST", "/v1/simulations", json=request_for(number), headers=headers)
        self.accepted[number] = reply.headers["location"]

    def outcome(self, number):
        while (reply := self._call("GET", self.accepted[number])).is_success:
            job = reply.json()
            if job["status"] == "successful":
                return "right" if is_right(number, job["result"]) else "wrong"
            if job["finished_at"]:
                return job["error"]["type"].rpartition(":")[2] if job["error"] else job["status"]
            time.sleep(0.1)
        return "lost"

    def stored(self):
        count, after = 0, ""
        while after is not None:
            page = self._call("GET", "/v1/jobs", params={"limit": 1000, "after": after}).json()
            count, after = count + len(page["jobs"]), page["next"]
        return count

    def _call(self, *call, **options):
        """Retry as a client should: the same call, with the same key."""
        while time.monotonic() < self.deadline:
            try:
                reply = self.client.request(*call, **options)
                if reply.status_code not in (429, 503):
                    return reply
                self.events[f"HTTP {reply.status_code}"] += 1
            except httpx.TransportError:
                self.events["no connection"] += 1
            time.sleep(0.5)
        raise TimeoutError(f"The run was not over in {DEADLINE_SECONDS} s.")


def repeats(service):
    """How many jobs started again after a kill, and how many ran again for no such reason."""
    starts = Counter(entry["job"] for entry in service.logged("job started"))
    ends = Counter(entry["job"] for entry in service.logged("job ended"))
    lost = Counter(entry["job"] for entry in service.logged("worker died"))
    for program in service.programs:
        if program.process.poll() is not None:
            began, ended = (
                {entry["job"] for entry in program.log(f"job {word}")} for word in ("started", "ended")
            )
            lost.update(began - ended)
    again = [job for job, count in starts.items() if count > 1]
    repeated = [job for job in again if starts[job] > 1 + lost[job] or ends[job] > 1]
    return len(again) - len(repeated), len(repeated)


def load_and_faults(folder, jobs, cluster, rounds, seed):
    with ExitStack() as stack:
        service = Service(folder, cluster, stack, seed)
        load, faults = Load(service.client), service.faults * rounds
        with ThreadPoolExecutor(CALLERS) as callers:
            shares = [
                range(index * jobs // len(faults), (index + 1) * jobs // len(faults))
                for index in range(len(faults))
            ]
            for fault, share in zip(faults, shares, strict=True):
                # Each fault falls in the middle of a share of the jobs, while they are being sent and run.
                submissions = callers.map(load.submit, share)
                eventually(lambda share=share: len(load.accepted) >= share[len(share) // 2], DEADLINE_SECONDS)
                fault()
                load.events[fault.__name__.replace("_", " ")] += 1
                list(submissions)
                load.outcome(share[0])
        outcomes, stored = Counter(map(load.outcome, range(jobs))), load.stored()
        resumed, repeated = repeats(service)
    print(f"Events: {dict(load.events)}\nOutcomes: {dict(outcomes)}")
    again, errors = (len(service.logged(line)) for line in ("job published again", "background task failed"))
    print(f"Jobs in the store: {stored} of {jobs}. Published again by the reconciler: {again}.")
    print(f"Started again after their worker was lost: {resumed}. Repeated: {repeated}.")
    print(f"Orphan processes: {service.orphans}. Unexpected errors: {errors}.")
    return outcomes["right"] == stored == jobs and not (repeated or service.orphans or errors)


def memory(folder, jobs):
    with Server(folder, workers=1) as server:
        print(f"{'Jobs':>6} {'Server MB':>10} {'Worker MB':>10} {'Workers replaced':>17}")
        for number in range(1, jobs + 1):
            request = request_for(number, new_model=True)
            if number % SIMULATE_EVERY:
                reply = server.client.post("/v1/equilibria", json={"model": request["model"]})
            else:
                reply = server.client.post("/v1/simulations", json=request)
            reply.raise_for_status()
            if number % max(jobs // 10, 1) == 0:
                own = psutil.Process(server.process.pid).memory_info().rss >> 20
                largest = max(child.memory_info().rss for child in server.children()) >> 20
                print(
                    f"{number:6} {own:10} {largest:10} {len(server.log('worker ready')) - 2:17}", flush=True
                )
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--cluster", action="store_true")
    parser.add_argument("--rounds", type=int, default=3, help="of faults")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--memory", type=int, metavar="JOBS")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        options = given.jobs, given.cluster, given.rounds, given.seed
        passed = memory(home, given.memory) if given.memory else load_and_faults(home, *options)
    sys.exit(0 if passed else "FAILED")
