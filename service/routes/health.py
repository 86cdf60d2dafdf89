"""What an operator's tools ask: liveness, readiness and metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from service import metrics
from service.problems import Kind, ProblemError
from service.routes.common import desk_of, problems

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(BaseModel):
    status: Literal["ready"]
    workers: int = Field(description="How many are up, on all machines.")
    broker: Literal["up", "down"] | None = Field(
        description="Jobs still run, a little later, while it is down."
    )


@router.get("/healthz", openapi_extra={"security": []})
async def get_health() -> Health:
    """The process answers. This asks nothing of the store or the workers."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503), openapi_extra={"security": []})
async def get_readiness(request: Request) -> Readiness:
    """The store takes writes, and at least one worker is up."""
    desk = desk_of(request)
    if desk.draining:
        raise Kind.SHUTTING_DOWN.error("The server takes no more jobs.")
    await desk.check_store()
    if not (workers := await desk.workers_up()):
        remedy = "Start `optiharvest worker`." if desk.broker else "They are starting."
        raise Kind.NOT_READY.error(f"No worker is up. {remedy}")
    if desk.broker is None:
        return Readiness(status="ready", workers=workers, broker=None)
    return Readiness(
        status="ready", workers=workers, broker="up" if await desk.broker.reachable() else "down"
    )


@router.get("/metrics", response_class=PlainTextResponse, responses=problems(401))
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    desk = desk_of(request)
    try:
        for status, count in (await desk.store.counts()).items():
            metrics.STORED_JOBS.labels(status).set(count)
        metrics.WORKERS.set(await desk.workers_up())
        metrics.STORE_UP.set(1)
    except ProblemError:
        metrics.STORE_UP.set(0)
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)
