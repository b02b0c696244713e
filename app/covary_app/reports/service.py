"""The document of a stored job. The job's name is its title."""

from typing import Any

from covary.reports.documents import comparison_document, fit_document, invariance_document
from covary.schemas.document import Document
from covary_app.context import Caller
from covary_app.fits import service as fits
from covary_app.jobs import store as jobs
from covary_app.problems import ServiceError


def fit(caller: Caller, fit_id: str) -> Document:
    return fit_document(*_result_and_name(caller, "fit", fit_id))


def invariance(caller: Caller, job_id: str) -> Document:
    ladder, name = _result_and_name(caller, "invariance", job_id)
    return invariance_document(ladder, name, _steps(caller, ladder))


def comparison(caller: Caller, job_id: str) -> Document:
    return comparison_document(*_result_and_name(caller, "comparison", job_id))
