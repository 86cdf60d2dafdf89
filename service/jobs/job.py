"""A job as it is stored, and as it is sent."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field

from service.problems import Problem

FORMAT_VERSION = 1
"""Raise it when a release changes the meaning or the place of a field in a result."""


class Status(StrEnum):
    ACCEPTED = "accepted"
    RUNNING = "running"
    SUCCESSFUL = "successful"
    FAILED = "failed"
    DISMISSED = "dismissed"


UNFINISHED = (Status.ACCEPTED, Status.RUNNING)


class JobSummary(BaseModel):
    """A job without its result."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    analysis: str
    status: Status
    progress: float = Field(ge=0, le=1)
    """The fraction done."""
    stage: str
    """What the solver is doing; empty unless the job is running."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    format_version: int
    """The layout of the result. A stored result is sent as the release that computed it wrote it."""
    error: Problem | None


@dataclass(frozen=True)
class Job:
    """A row of the store. Documents stay JSON bytes from the worker to the wire."""

    id: str
    owner: str
    analysis: str
    fingerprint: str
    structure: str
    workload: str
    request_id: str | None
    created_at: float
    status: str = Status.ACCEPTED
    progress: float = 0.0
    stage: str = ""
    started_at: float | None = None
    finished_at: float | None = None
    crashes: int = 0
    format_version: int = FORMAT_VERSION
    error: bytes | None = None
    request: bytes | None = None
    """Loaded only where it is needed, as is the result."""
    result: bytes | None = None

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED

    def summary(self) -> bytes:
        """A JobSummary in JSON."""
        head = {
            "id": self.id,
            "analysis": self.analysis,
            "status": self.status,
            "progress": self.progress,
            "stage": self.stage,
            "created_at": _timestamp(self.created_at),
            "started_at": _timestamp(self.started_at),
            "finished_at": _timestamp(self.finished_at),
            "format_version": self.format_version,
        }
        return b'%s,"error":%s}' % (
            json.dumps(head, separators=(",", ":"))[:-1].encode(),
            self.error or b"null",
        )

    def encoded(self) -> bytes:
        """The summary with the result."""
        return b'%s,"result":%s}' % (self.summary()[:-1], self.result or b"null")


def _timestamp(seconds: float | None) -> str | None:
    return (
        None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
    )
