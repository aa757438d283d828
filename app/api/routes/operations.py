"""Health, readiness and metrics."""

from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from app import metrics
from app.api import schemas
from app.api.access import Caller, service_of
from app.api.description import as_json, operation
from app.api.errors import RETRY_SOON, STOPPING
from app.api.replies import json_reply
from app.jobs import queries
from app.jobs.records import State
from app.store.outages import StoreUnavailable

router = APIRouter(tags=["operations"])

_OK = b'{"status":"ok"}'
_HEALTHY = {200: ("It is.", as_json(schemas.Health))}
_TEXT = {200: ("In Prometheus's text format.", {"text/plain": {"schema": {"type": "string"}}})}


@router.get("/healthz", **operation("getHealth", _HEALTHY, public=True))
async def get_health() -> Response:
    """Is the process answering?"""
    return json_reply(_OK)


@router.get("/readyz", **operation("getReadiness", _HEALTHY, 503, public=True))
async def get_readiness(request: Request) -> Response:
    """Does the database take a write, and is a solver process alive?"""
    service = service_of(request)
    if service.stopping:
        raise HTTPException(503, STOPPING, RETRY_SOON)
    await service.database.check_writable()
    if service.pools.solvers.size and not service.pools.solvers.ready:
        raise HTTPException(503, "No solver process is alive.", RETRY_SOON)
    return json_reply(_OK)


@router.get("/metrics", **operation("getMetrics", _TEXT))
async def get_metrics(caller: Caller) -> Response:
    service, solvers = caller.service, caller.service.pools.solvers
    with suppress(StoreUnavailable):  # the rest matters most in an outage
        counts = await service.database.read(queries.count_unended)
        metrics.QUEUE_DEPTH.set(counts.get(State.QUEUED, 0))
        metrics.RUNNING_JOBS.set(counts.get(State.RUNNING, 0))
        metrics.ASKING_JOBS.set(counts[queries.ASKING])
    metrics.WORKERS.labels("busy").set(solvers.busy)
    metrics.WORKERS.labels("idle").set(solvers.ready - solvers.busy)
    metrics.OPEN_STREAMS.set(service.shares.streams.used)
    shares, pools = service.shares, service.pools
    for name, allowance in {
        "requests": shares.requests,
        "body_bytes": shares.bodies,
        "reply_bytes": shares.replies,
        "checkers": pools.checkers,
        "evaluators": pools.evaluators,
    }.items():
        metrics.IN_USE.labels(name).set(allowance.used)
        metrics.IN_LINE.labels(name).set(allowance.in_line)
    return Response(generate_latest(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
