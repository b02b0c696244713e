"""Nested models with their difference tests: the document of a comparison, and the tables of a ladder's steps."""

from collections.abc import Iterator, Mapping

from covary.reports.documents.methods import difference_tests
from covary.reports.documents.tables import section, tabulate
from covary.reports.formatting import Row, counted
from covary.schemas.document import Block, Document, Note

TESTS = ["df", "chisq_diff", "df_diff", "pvalue_diff"]
STANDARD = ["chisq", *TESTS, "cfi", "cfi_diff", "rmsea", "srmr"]
SCALED = ["chisq_scaled", *TESTS, "cfi_scaled", "cfi_scaled_diff", "rmsea_scaled", "srmr"]
FURTHER = ["cfi_robust", "cfi_robust_diff", "rmsea_robust", "aic", "bic"]


def comparison_document(result: Row, title: str | None = None, fits: Mapping[str, Row] | None = None) -> Document:
    rows = [row | {"model": row["fit_id"]} for row in result["rows"]]
    return Document(
        title=title or "Comparison of fits",
        facts=[counted(len(rows), "fit")],
        groups=[],
        alarms=[],
        warnings=result["warnings"],
        sections=[section("comparison", "Comparison", nested_models(rows))],
    )


def nested_models(rows: list[Row], tested_against: str = "the one before it") -> Iterator[Block]:
    """`rows` are a comparison's, each with its name as `model`.

    An estimator with a scaled test is shown by its scaled indices, as in the methods paragraph of a fit. The robust
    ones can differ widely from them and are undefined for some ordinal models, so they stand in a second table.
    """
    is_scaled = any(row["chisq_scaled"] is not None for row in rows)
    yield tabulate("", rows, ["model", *(SCALED if is_scaled else STANDARD)])
    yield Note(
        text=f"Each model is tested against {tested_against} by {difference_tests(rows)}, which gives Δχ². "
        "A small p rejects the restrictions that it adds."
    )
    if any(row[name] is not None for row in rows for name in FURTHER):
        yield tabulate("Further indices", rows, ["model", *FURTHER])
