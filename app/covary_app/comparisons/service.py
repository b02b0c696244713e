"""Gathering the fits of a comparison, and checking that they can be compared."""

from typing import Any

from covary import analyses
from covary.schemas.comparison import ComparisonRequest
from covary_app.context import Caller
from covary_app.fits.stored import compared
from covary_app.jobs.store import NewJob


def plan(caller: Caller, value: Any) -> NewJob:
    request = ComparisonRequest.parse(value)
    analyses.check_comparison(compared(caller.database, caller.owner, request), request.method)
    return NewJob.of("comparison", request.name, request)
