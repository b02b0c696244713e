"""/metrics, and the log line of each request. Neither holds an owner's name or anything that was sent."""

import logging
import time
from collections.abc import Iterator
from http import HTTPMethod

import sqlalchemy as sa
from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from covary_app.context import Context
from covary_app.db.database import UNAVAILABLE
from covary_app.db.tables import ID, jobs, now
from covary_app.jobs.schemas import KIND_NAMES, STATUSES
from covary_app.web.dependencies import NO_QUERY, CurrentCaller

REQUESTS = Counter("covary_http_requests", "Requests answered", ["method", "route", "status"])
SECONDS = Histogram("covary_http_request_seconds", "Time to answer, with any wait", ["method", "route"])

router = APIRouter(tags=["health"], dependencies=[NO_QUERY])
logger = logging.getLogger(__name__)


class Observer:
    """Counts, times and logs each request under its route's pattern."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), 500

        async def watched(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, watched)
        finally:
            _record(scope, status, time.perf_counter() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    REQUESTS.labels(method, route, status).inc()
    SECONDS.labels(method, route).observe(seconds)
    fields = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
    if ID.fullmatch(key := scope.get("path_params", {}).get("id", "")):
        fields["dataset_id" if route.startswith("/v1/datasets") else "job_id"] = key
    logger.log(logging.INFO if route.startswith("/v1") else logging.DEBUG, "A request was answered.", extra=fields)


class StoredFigures(Collector):
    """Read from the database, so they cover every worker and outlast a restart."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("covary_broker_up", "1 if the broker answers", self._context.queue.is_reachable())
        try:
            figures = list(self._jobs())
        except UNAVAILABLE:
            figures = []
        yield GaugeMetricFamily("covary_database_up", "1 if the database answers", bool(figures))
        yield from figures

    def _jobs(self) -> Iterator[GaugeMetricFamily]:
        tally = sa.select(jobs.c.kind, jobs.c.status, sa.func.count()).group_by(jobs.c.kind, jobs.c.status)
        with self._context.database.read() as connection:
            counts = {(kind, status): count for kind, status, count in connection.execute(tally)}
            oldest = connection.scalar(sa.select(sa.func.min(jobs.c.created_at)).filter_by(status="queued"))
        stored = GaugeMetricFamily("covary_jobs", "Stored jobs", labels=["kind", "status"])
        for kind in KIND_NAMES:
            for status in STATUSES:
                stored.add_metric([kind, status], counts.get((kind, status), 0))
        yield stored
        waited = (now() - oldest).total_seconds() if oldest else 0
        yield GaugeMetricFamily("covary_longest_wait_seconds", "The age of the oldest queued job", waited)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(caller: CurrentCaller) -> Response:
    """Figures for Prometheus."""
    stored = CollectorRegistry()
    stored.register(StoredFigures(caller.context))
    return Response(generate_latest(REGISTRY) + generate_latest(stored), media_type=CONTENT_TYPE_PLAIN_0_0_4)
