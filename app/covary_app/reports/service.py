"""The document of a stored job. The job's name is its title."""

from covary.job_kinds import JobKind
from covary.schemas.document import Document
from covary_app.context import Caller
from covary_app.jobs import store as jobs


def document(caller: Caller, kind: JobKind, job_id: str) -> Document:
    assert kind.documenter
    name = jobs.summary(caller.database, caller.owner, kind.name, job_id)["name"]
    result = jobs.read_result(caller.database, caller.owner, kind.name, job_id)
    return kind.documenter(result, name, jobs.member_results(caller.database, job_id))
