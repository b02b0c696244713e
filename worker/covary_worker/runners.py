"""The work of each kind of job."""

import time
from collections.abc import Callable
from contextlib import suppress

import orjson

from covary import analyses
from covary.analyses.invariance import run_invariance
from covary.analyses.resampling.parallel import Share, run_share
from covary.errors import CovaryError
from covary.schemas.comparison import ComparisonRequest
from covary.schemas.invariance import InvarianceRequest
from covary.schemas.request import FitRequest
from covary_app.datasets.store import StoredDatasets
from covary_app.db.database import Database
from covary_app.db.tables import new_id
from covary_app.fits import store as fits
from covary_app.fits.stored import compared
from covary_app.invariance import store as invariance
from covary_app.jobs import parts
from covary_app.jobs.attempts import Attempt
from covary_app.jobs.lifecycle import Store
from covary_app.jobs.store import result_writer
from covary_worker.helping import IdleWorkers
from covary_worker.pulse import Pulse

SHARE_SECONDS = 0.3

Runner = Callable[[Database, Attempt, str, Pulse], Store]
"""Computes a result from the stored request, writes nothing, and gives what will write it."""


def run_fit(database: Database, attempt: Attempt, request: str, pulse: Pulse) -> Store:
    fit = FitRequest.parse(orjson.loads(request))
    pulse.allow(fit.options.time_limit)
    problem = analyses.prepare(fit, StoredDatasets(database, attempt.owner))
    least = max(SHARE_SECONDS, 5 * (time.monotonic() - pulse.started))  # each helper prepares the problem again
    outcome = analyses.solve(problem, pulse.checkpoint, IdleWorkers(database, attempt, pulse.ring, least))
    return fits.writer(attempt.job_id, outcome.result, outcome.snapshot)


def run_part(database: Database, attempt: Attempt, request: str, pulse: Pulse) -> Store:
    assert attempt.parent_id
    fit = FitRequest.parse(fits.read_request(database, attempt.parent_id))
    problem = analyses.prepare(fit, StoredDatasets(database, attempt.owner))
    return parts.writer(attempt.job_id, run_share(problem, Share.model_validate_json(request), pulse.checkpoint))


def run_comparison(database: Database, attempt: Attempt, request: str, pulse: Pulse) -> Store:
    comparison = ComparisonRequest.parse(orjson.loads(request))
    result = analyses.compare(compared(database, attempt.owner, comparison), comparison.method, pulse.checkpoint)
    return result_writer(attempt.job_id, result)


def run_ladder(database: Database, attempt: Attempt, request: str, pulse: Pulse) -> Store:
    datasets = StoredDatasets(database, attempt.owner)
    ladder = run_invariance(InvarianceRequest.parse(orjson.loads(request)), datasets, new_id, pulse.checkpoint)
    return invariance.writer(attempt, ladder)


def warm_up() -> None:
    """Fit a toy, so that the first job does not pay for what is set up on first use."""
    data = {"kind": "table", "columns": {"x": [1.0, 2.0, 4.0, 3.0], "y": [2.0, 1.0, 5.0, 3.0]}}
    with suppress(CovaryError):  # the limits may be lower still
        orjson.dumps(analyses.solve(analyses.prepare(FitRequest.parse({"model": "y ~ x", "data": data}))).result)


RUNNERS: dict[str, Runner] = {"fit": run_fit, "part": run_part, "comparison": run_comparison, "invariance": run_ladder}
