"""Checking an invariance request, and reading a table of its result."""

from typing import Any

from covary.analyses.invariance import check_invariance
from covary.errors import suggestion
from covary.schemas.invariance import INVARIANCE_TABLES, InvarianceRequest
from covary_app.context import Caller
from covary_app.fits.store import read_result
from covary_app.jobs.store import NewJob, summary
from covary_app.problems import ServiceError


def plan(caller: Caller, value: Any) -> NewJob:
    request = InvarianceRequest.parse(value)
    check_invariance(request, caller.datasets)
    return NewJob.of("invariance", request.name, request, bulk=bool(request.search_partial) or request.options.refits)


def table(caller: Caller, job_id: str, name: str) -> list[dict[str, Any]]:
    if (status := summary(caller.database, caller.owner, "invariance", job_id)["status"]) != "succeeded":
        detail = f"Job {job_id} has no result: its status is {status}. See GET /v1/invariance/{job_id}?wait=60."
        raise ServiceError("conflict", detail)
    if name not in INVARIANCE_TABLES:
        raise ServiceError("not_found", f"There is no table {name[:64]!r}.{suggestion(name, INVARIANCE_TABLES)}")
    return read_result(caller.database, job_id)[name]
