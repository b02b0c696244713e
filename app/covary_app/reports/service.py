"""The document of a stored job. The job's name is its title."""

from typing import Any

import orjson

from covary.reports.documents import comparison_document, fit_document, invariance_document
from covary.schemas.document import Document
from covary_app.context import Caller
from covary_app.fits import service as fits
from covary_app.jobs import store as jobs
from covary_app.jobs.schemas import Kind
from covary_app.problems import ServiceError


def fit(caller: Caller, fit_id: str) -> Document:
    name = jobs.summary(caller.database, caller.owner, "fit", fit_id)["name"]
    return fit_document(fits.result(caller, fit_id), name)


def invariance(caller: Caller, job_id: str) -> Document:
    ladder, name = _result_and_name(caller, "invariance", "invariance", job_id)
    return invariance_document(ladder, name, _steps(caller, ladder))


def comparison(caller: Caller, job_id: str) -> Document:
    return comparison_document(*_result_and_name(caller, "comparison", "comparisons", job_id))


def _result_and_name(caller: Caller, kind: Kind, route: str, job_id: str) -> tuple[dict[str, Any], str | None]:
    job = jobs.read(caller.database, caller.owner, kind, job_id)
    if (status := job["status"]) != "succeeded":
        detail = f"Job {job_id} has no result: its status is {status}. See GET /v1/{route}/{job_id}?wait=60."
        raise ServiceError("conflict", detail)
    return orjson.loads(orjson.dumps(job["result"])), job["name"]  # the store holds the result as encoded JSON


def _steps(caller: Caller, ladder: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each step's result by its id, except for those that have been deleted."""
    found = {}
    for step in ladder["steps"]:
        try:
            found[step["fit_id"]] = fits.result(caller, step["fit_id"])
        except ServiceError as error:
            if error.code != "not_found":
                raise
    return found
