"""Submit jobs to a server of our own while killing its workers and the server itself; account for each.

    python -m benchmarks.load_and_faults                   1,000 jobs, with faults
    python -m benchmarks.load_and_faults --memory 10000    memory over that many ever-new custom models

Each job has its own closed-form answer, so a result that reaches the wrong job is seen.
"""

import argparse
import math
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.servers import Server, eventually, running

CALLERS = 4
FAULTS = ("worker", "worker", "server") * 4
DEADLINE_SECONDS = 900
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
    return {"model": model, "effort": {"F": 0.5}, "initial_state": {"x": 10}, "horizon": HORIZON}


def is_right(number, result):
    level = capacity(number) / 2
    exact = level / (1 + (level / 10 - 1) * math.exp(-HORIZON / 2))
    return math.isclose(result["final_state"]["x"], exact, rel_tol=1e-8)


class Trial:
    def __init__(self, folder, jobs):
        self.folder, self.jobs = folder, jobs
        self.server = Server(folder, workers=2).ready()
        self.client = self.server.connect()
        self.deadline = time.monotonic() + DEADLINE_SECONDS
        self.accepted, self.events, self.orphans = {}, Counter(), 0

    def submit(self, number):
        """Retry as a client should: with the same key, until the job is accepted."""
        headers = {"Prefer": "respond-async", "Idempotency-Key": f"job-{number}"}
        while time.monotonic() < self.deadline:
            try:
                reply = self.client.post("/v1/simulations", json=request_for(number), headers=headers)
            except httpx.TransportError:
                self.events["no connection"] += 1
            else:
                if "location" in reply.headers:
                    self.accepted[number] = reply.headers["location"]
                    return
                self.events[f"HTTP {reply.status_code}"] += 1
            time.sleep(0.2)

    def inject_faults(self, seed):
        chance = random.Random(seed)
        for index, fault in enumerate(FAULTS, 1):
            due = self.jobs * index / (len(FAULTS) + 1)
            eventually(lambda due=due: len(self.accepted) >= due and self.server.workers())
            self.events[f"{fault} killed"] += 1
            if fault == "worker":
                with suppress(psutil.NoSuchProcess, IndexError):
                    chance.choice(self.server.workers()).kill()
            else:
                self.replace_server()

    def replace_server(self):
        children = self.server.children()
        self.server.kill()
        _, left = psutil.wait_procs(children, timeout=3)
        self.orphans += sum(map(running, left))
        self.server = Server(self.folder, port=self.client.base_url.port, workers=2)

    def outcome(self, number):
        if number not in self.accepted:
            return "never accepted"
        while (reply := self.client.get(self.accepted[number])).is_success:
            job = reply.json()
            if job["status"] == "successful":
                return "right" if is_right(number, job["result"]) else "wrong"
            if job["finished_at"] or time.monotonic() > self.deadline:
                return job["error"]["type"].rpartition(":")[2] if job["error"] else job["status"]
            time.sleep(0.1)
        return "lost"

    def stored(self):
        count, after = 0, ""
        while after is not None:
            page = self.client.get("/v1/jobs", params={"limit": 1000, "after": after}).json()
            count, after = count + len(page["jobs"]), page["next"]
        return count


def load_and_faults(folder, jobs, seed):
    trial = Trial(folder, jobs)
    try:
        with ThreadPoolExecutor(CALLERS) as callers:
            submissions = callers.map(trial.submit, range(jobs))
            trial.inject_faults(seed)
            list(submissions)
        outcomes, stored = Counter(map(trial.outcome, range(jobs))), trial.stored()
    finally:
        trial.server.stop()
    print(f"Events: {dict(trial.events)}\nOutcomes: {dict(outcomes)}")
    print(f"Jobs in the store: {stored} of {jobs}. Orphan processes: {trial.orphans}.")
    # A job whose worker is killed twice fails, and says so. That is accounted for.
    return outcomes["right"] + outcomes["worker-crashed"] == stored == jobs and not trial.orphans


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
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--memory", type=int, metavar="JOBS")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        passed = memory(home, given.memory) if given.memory else load_and_faults(home, given.jobs, given.seed)
    sys.exit(0 if passed else "FAILED")
