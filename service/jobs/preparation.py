"""Idle workers derive and compile the catalogue's policy equations, so that a first call need not.

A worker does that by solving each model's example. What it keeps is the structure: the result is thrown away.
"""

import json
import time

from service.jobs import process
from service.jobs.job import Lane
from service.jobs.pool import Pool
from service.jobs.work import solve
from service.jobs.worker import Worker, WorkerLost
from service.logs import log
from service.problems import ProblemError
from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE

QUIET_SECONDS = 2.0
"""Without any work, after which the next is not likely to follow at once."""
MEMORY_SHARE = 0.85
"""Of what an idle worker may hold. Past it, preparing would bring on the worker's replacement."""
TIME_LIMIT_SECONDS = 60.0


class Preparation:
    """One model in one worker at a time, and only while there is no other work."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._models = pool, list(CATALOGUE)

    async def advance(self) -> None:
        while (worker := self._next_worker()) is not None:
            model = self._left(worker)[0]
            try:
                with self._pool.borrowed(worker):
                    if await worker.run(_prepare, model, seconds=TIME_LIMIT_SECONDS):
                        worker.prepared.add(model)
            except (ProblemError, WorkerLost):
                self._models.remove(model)  # It would fail in every worker, again and again.
            if not self._left(worker):
                log("catalogue prepared", pid=worker.pid, models=len(worker.prepared))

    def _next_worker(self) -> Worker | None:
        if time.monotonic() - self._pool.idle_since < QUIET_SECONDS:
            return None
        return next((w for w in self._pool.idle if w.lane == Lane.NORMAL and self._left(w)), None)

    def _left(self, worker: Worker) -> list[str]:
        left = [model for model in self._models if model not in worker.prepared]
        return left if left and worker.memory_share < MEMORY_SHARE else []


def _prepare(model: str) -> bool:
    if request := ANALYSES["policies"].example(CATALOGUE[model]):
        solve("policies", json.dumps(request).encode(), process.report, threads=1)
    return True
