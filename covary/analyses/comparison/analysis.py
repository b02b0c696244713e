"""Difference tests between stored fits, as a kind of job."""

from covary.analyses.comparison.checks import check_comparison
from covary.analyses.comparison.nested_tests import compare
from covary.analyses.interface import Analysis, Findings, Workspace
from covary.schemas.comparison import ComparisonRequest, ComparisonResult


def _check(request: ComparisonRequest, workspace: Workspace) -> None:
    check_comparison([workspace.stored_fit(fit_id) for fit_id in request.fits], request.method)


def _run(request: ComparisonRequest, workspace: Workspace) -> Findings:
    fits = [workspace.stored_fit(fit_id) for fit_id in request.fits]
    return Findings(compare(fits, request.method, workspace.checkpoint))


ANALYSIS = Analysis(
    request=ComparisonRequest,
    result=ComparisonResult,
    example={"fits": ["ID OF ONE FIT", "ID OF ANOTHER"]},
    check=_check,
    run=_run,
)
