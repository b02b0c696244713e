"""The measurement invariance ladder, as a kind of job. Each of its steps is stored as a fit."""

from covary.analyses.interface import Analysis, Findings, MemberFit, Workspace
from covary.analyses.invariance.design import check_invariance
from covary.analyses.invariance.ladder import run_invariance
from covary.schemas.invariance import InvarianceRequest, InvarianceResult


def _run(request: InvarianceRequest, workspace: Workspace) -> Findings:
    ladder = run_invariance(
        request, workspace.datasets, workspace.new_id, workspace.checkpoint, allow_files=workspace.allow_files
    )
    return Findings(ladder.result, members=[MemberFit(step.fit_id, step.request, step.outcome) for step in ladder.fits])


ANALYSIS = Analysis(
    request=InvarianceRequest,
    result=InvarianceResult,
    example={
        "model": "visual =~ x1 + x2 + x3",
        "data": {"kind": "dataset", "id": "ID OF A DATASET"},
        "group_by": "school",
    },
    check=lambda request, workspace: check_invariance(request, workspace.datasets),
    run=_run,
    is_bulk=lambda request: bool(request.search_partial) or request.options.refits,
)
