"""A kind of job from outside the package: the means of a dataset's columns, beside a stored fit's chi-square."""

from covary.analyses.interface import Analysis, Findings
from covary.errors import CovaryError, Where
from covary.job_kinds import register
from covary.reports.documents.tables import section, tabulate
from covary.schemas.base import Many, Name, Record, Schema, Text
from covary.schemas.document import Document


class MeansRequest(Schema):
    name: Text | None = None
    dataset: Text
    columns: Many[Name]
    fit: Text | None = None


class ColumnMean(Record):
    column: str
    mean: float


class MeansResult(Record):
    means: list[ColumnMean]
    chisq: float | None


def check(request, workspace):
    if unknown := set(request.columns) - set(workspace.datasets.names(request.dataset)):
        raise CovaryError("unknown_variable", f"The data have no column {min(unknown)}.", Where("/columns"))


def run(request, workspace):
    check(request, workspace)
    table = workspace.datasets.load(request.dataset, request.columns)
    workspace.checkpoint(0.5)
    means = [{"column": name, "mean": float(column.values.mean())} for name, column in table.items()]
    chisq = workspace.stored_fit(request.fit).indices["chisq"] if request.fit else None
    return Findings({"means": means, "chisq": chisq})


def document(result, title, fits):
    sections = [section("means", "Means", [tabulate("", result["means"], ["column", "mean"])])]
    return Document(title=title, facts=[], groups=[], alarms=[], warnings=[], sections=sections)


ANALYSIS = Analysis(
    request=MeansRequest,
    result=MeansResult,
    example={"dataset": "ID OF A DATASET", "columns": ["x1"]},
    check=check,
    run=run,
    is_bulk=lambda request: len(request.columns) > 1,
)

register("column_means", "means", __name__, f"{__name__}:document")
