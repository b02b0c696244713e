"""An invariance result in SQL, with each of its steps as a fit that has succeeded."""

from dataclasses import replace

import sqlalchemy as sa

from covary.analyses.invariance import Ladder
from covary_app.fits import store as fits
from covary_app.jobs import store as jobs
from covary_app.jobs.attempts import Attempt
from covary_app.jobs.lifecycle import Store


def writer(attempt: Attempt, ladder: Ladder) -> Store:
    """What writes it all, in the transaction that ends the job."""
    steps = ladder.fits
    members = [replace(jobs.NewJob.of("fit", step.request.name, step.request), id=step.fit_id) for step in steps]
    writers = [fits.writer(step.fit_id, step.outcome.result, step.outcome.snapshot) for step in steps]
    writers.append(jobs.result_writer(attempt.job_id, ladder.result))

    def write(connection: sa.Connection) -> None:
        jobs.add_succeeded(connection, attempt, members)
        for each in writers:
            each(connection)

    return write
