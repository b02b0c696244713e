"""What describes a kind of job, what its work is given, and what it gives back.

Each kind has an `Analysis` in the `analysis.py` of its folder, and a line in `covary/job_kinds.py`. The service calls
`check` while its caller waits, and a worker calls `run` later. The library calls `run` alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_args, get_origin

from pydantic import BaseModel

from covary.analyses.comparison.checks import Compared
from covary.analyses.fit.result import Outcome
from covary.analyses.replications import Helpers
from covary.data.table import Datasets
from covary.errors import CovaryError
from covary.schemas.request import FitRequest

Request = TypeVar("Request", bound=BaseModel)


def _no_stored_fit(fit_id: str) -> Compared:
    raise CovaryError("invalid_request", f"Only a service stores fits, so there is no fit {fit_id[:64]!r} here.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Workspace:
    """All that an analysis may use beyond its request. The defaults are those of a process with no service."""

    new_id: Callable[[], str]
    """Gives the id of a fit that the job makes itself."""
    datasets: Datasets | None = None
    """The caller's uploaded data."""
    allow_files: bool = False
    """Whether a request may name a local file."""
    stored_fit: Callable[[str], Compared] = _no_stored_fit
    """Gives a fit of the caller's that has succeeded, by its id."""
    checkpoint: Callable[[float], None] = lambda progress: None
    """Is to be told the progress often, from 0 to 1. It raises if the job must stop."""
    helpers: Callable[[], Helpers | None] = lambda: None
    """Gives idle workers. Ask once the problem is prepared: each prepares it again, so that time sizes their shares."""


@dataclass(frozen=True, slots=True)
class MemberFit:
    """A fit that a job has made on its way. Posted alone, `request` gives the same fit."""

    fit_id: str
    request: FitRequest
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class Findings:
    """What a job found. The service stores all of it in the transaction that ends the job."""

    result: dict[str, Any]
    outcome: Outcome | None = None
    """If the result is that of one fit. It then also fills the analysts' SQL tables."""
    members: Sequence[MemberFit] = ()
    """Each is stored as a fit that has succeeded, with this job as its parent."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Analysis(Generic[Request]):
    """One kind of job."""

    request: type[Request]
    """The request's schema. It has a field `name`, which labels the job."""
    result: type[BaseModel]
    """The result's schema. Each field that is a list of records is a table."""
    example: dict[str, Any]
    """A request, for the OpenAPI document."""
    check: Callable[[Request, Workspace], object]
    """Raises `CovaryError` for whatever can be refused without fitting."""
    run: Callable[[Request, Workspace], Findings]
    """Does the work, and refuses what `check` would. It stores nothing, since a job may run twice."""
    is_bulk: Callable[[Request], bool] = lambda request: False
    """Whether it fits many times over, and so queues apart from the quick jobs."""
    time_limit: Callable[[Request], float | None] = lambda request: None
    """The seconds that the request itself allows the whole job."""
    run_share: Callable[[Request, str, Workspace], bytes] | None = None
    """For an analysis that asks for helpers: a helper's work on one share, which comes as JSON."""

    @property
    def tables(self) -> dict[str, list[str]]:
        """Each table of the result, with its columns."""
        fields = self.result.model_fields
        items = {name: get_args(f.annotation)[0] for name, f in fields.items() if get_origin(f.annotation) is list}
        return {
            name: [column.alias or key for key, column in item.model_fields.items()]
            for name, item in items.items()
            if hasattr(item, "model_fields")
        }
