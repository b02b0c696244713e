"""A worker's part in a job: it runs the job's analysis, or a share of another worker's."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import orjson

from covary.analyses import prepare, solve
from covary.analyses.interface import Analysis
from covary.errors import CovaryError
from covary.job_kinds import KINDS
from covary.schemas.base import validated
from covary.schemas.request import FitRequest
from covary_app.analyses import store
from covary_app.db.database import Database
from covary_app.jobs import parts
from covary_app.jobs.attempts import Attempt
from covary_app.jobs.lifecycle import Store
from covary_worker.helping import IdleWorkers
from covary_worker.pulse import Pulse

SHARE_SECONDS = 0.3

Runner = Callable[[Database, Attempt, str, Pulse], Store]
"""Computes a result from the stored request, writes nothing, and gives what will write it."""


def run_analysis(analysis: Analysis[Any], database: Database, attempt: Attempt, body: str, pulse: Pulse) -> Store:
    request = validated(analysis.request, orjson.loads(body))
    pulse.allow(analysis.time_limit(request))

    def helpers() -> IdleWorkers:
        least = max(SHARE_SECONDS, 5 * (time.monotonic() - pulse.started))  # each helper prepares the problem again
        return IdleWorkers(database, attempt, pulse.ring, least)

    workspace = replace(store.workspace(database, attempt.owner), checkpoint=pulse.checkpoint, helpers=helpers)
    return store.writer(attempt, analysis.run(request, workspace))


def run_part(database: Database, attempt: Attempt, share: str, pulse: Pulse) -> Store:
    kind, body = parts.whole_of(database, attempt)
    analysis = KINDS[kind].analysis
    assert analysis.run_share, f"A {kind} job asks for helpers, so its analysis needs run_share."
    request = validated(analysis.request, orjson.loads(body))
    workspace = replace(store.workspace(database, attempt.owner), checkpoint=pulse.checkpoint)
    return parts.writer(attempt.job_id, analysis.run_share(request, share, workspace))


def warm_up() -> None:
    """Fit a toy, so that the first job does not pay for what is set up on first use."""
    data = {"kind": "table", "columns": {"x": [1.0, 2.0, 4.0, 3.0], "y": [2.0, 1.0, 5.0, 3.0]}}
    with suppress(CovaryError):  # the limits may be lower still
        orjson.dumps(solve(prepare(FitRequest.parse({"model": "y ~ x", "data": data}))).result)


RUNNERS: dict[str, Runner] = {name: partial(run_analysis, kind.analysis) for name, kind in KINDS.items()}
RUNNERS["part"] = run_part
