"""What an operator's tools ask: liveness, readiness and metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from service import metrics
from service.problems import Kind, ProblemError
from service.routes.common import jobs_of, problems

router = APIRouter(tags=["operations"], responses=problems(403))


class Health(BaseModel):
    status: Literal["ok"] = Field(description="The process answers.")


class Readiness(BaseModel):
    status: Literal["ready"] = Field(description="Jobs are being accepted.")
    workers: int = Field(
        description="How many are up, on all machines. While the broker is down, the last count known."
    )
    broker: Literal["up", "down"] | None = Field(
        description="While it is down, jobs are accepted and wait in the store. Null on one machine."
    )


@router.get("/healthz", openapi_extra={"security": []})
async def get_health() -> Health:
    """The process answers. This asks nothing of the store or the workers."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503), openapi_extra={"security": []})
async def get_readiness(request: Request) -> Readiness:
    """The store takes writes, and at least one worker is up."""
    jobs = jobs_of(request)
    if jobs.runner.draining:
        raise Kind.SHUTTING_DOWN.error("The server takes no more jobs.")
    await jobs.store.check()
    workers, answered = await jobs.workers_up()
    if not (answered or workers):
        raise Kind.NOT_READY.error("The broker cannot be reached, and no worker is known to be up.")
    if not workers:
        local = "They are starting, or the log says why they cannot."
        remedy = "Start `optiharvest worker`." if jobs.settings.broker_url else local
        raise Kind.NOT_READY.error(f"No worker is up. {remedy}")
    if jobs.settings.broker_url is None:
        return Readiness(status="ready", workers=workers, broker=None)
    return Readiness(status="ready", workers=workers, broker="up" if answered else "down")


@router.get("/metrics", response_class=PlainTextResponse, responses=problems(401))
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    jobs = jobs_of(request)
    try:
        for status, count in (await jobs.store.counts()).items():
            metrics.STORED_JOBS.labels(status).set(count)
        metrics.WORKERS.set((await jobs.workers_up())[0])
        metrics.STORE_UP.set(1)
    except ProblemError:
        metrics.STORE_UP.set(0)
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)
