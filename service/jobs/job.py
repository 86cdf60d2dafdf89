"""A job as it is stored."""

from dataclasses import dataclass
from enum import StrEnum

FORMAT_VERSION = 1
"""Raise it when a release changes the meaning or the place of a field in a result."""


class Status(StrEnum):
    """Where a job stands. `accepted` waits for a worker; the last three are final."""

    ACCEPTED = "accepted"
    RUNNING = "running"
    SUCCESSFUL = "successful"
    FAILED = "failed"
    DISMISSED = "dismissed"


UNFINISHED = (Status.ACCEPTED, Status.RUNNING)


class Lane(StrEnum):
    """The kind of a worker, and of the work that it may take. `pool.py` has the rule."""

    NORMAL = "normal"
    QUICK = "quick"


@dataclass(frozen=True)
class Job:
    """A row of the store. Documents stay JSON bytes from the worker to the wire."""

    id: str
    owner: str
    analysis: str
    fingerprint: str
    lane: str
    request_id: str | None
    created_at: float
    status: str = Status.ACCEPTED
    progress: float = 0.0
    stage: str = ""
    started_at: float | None = None
    finished_at: float | None = None
    crashes: int = 0
    interruptions: int = 0
    format_version: int = FORMAT_VERSION
    error: bytes | None = None
    result_size: int = 0
    request: bytes | None = None
    """Loaded only where it is needed."""
    result: bytes | None = None
    """Held only by the process that ran the job. Others read it from the store, a part at a time."""

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED
