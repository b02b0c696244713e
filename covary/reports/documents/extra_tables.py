"""The tables that a fit has because its `include` asked for them."""

from collections.abc import Iterator

from covary.reports.documents.tables import heading, table_of_cells, tabulate
from covary.reports.fit_result import group_labels
from covary.reports.formatting import Row, formatted, notation, printable
from covary.schemas.document import Table, TableCell, TableColumn
from covary.schemas.extra_tables import ExtraTables

MATRIX_COLUMNS_ACROSS = 8
TITLES = {
    "vcov": "Covariances of the estimates",
    "descriptives": "Descriptive statistics",
    "kurtosis": "Multivariate kurtosis",
    "kurtosis_cases": "Cases that add most to Mardia's kurtosis",
    "determination": "Coefficients of determination",
    "stability": "Stability of feedback loops",
    "latent_moments": "Moments of latent variables",
    "score_coefficients": "Latent score coefficients",
    "starts": "Start values and gradient",
    "history": "Iteration history",
    "lm_sets": "LM tests by set",
    "patterns": "Patterns of missing values",
}
NOT_SHOWN = ("group", "op", "rhs", "into_fixed_predictor")


def extra_tables(result: Row) -> Iterator[Table]:
    """Each table once for each group. As in the main table, LM tests of paths into a fixed predictor are left out."""
    has_groups = len(group_labels(result)) > 1
    for name in ExtraTables.model_fields:
        by_group: dict[str | None, list[Row]] = {}
        for row in result.get(name, []):
            if not row.get("into_fixed_predictor"):
                by_group.setdefault(row.get("group"), []).append(row)
        for label, rows in by_group.items():
            suffix = f", group {label}" if label and (has_groups or len(by_group) > 1) else ""
            if name == "matrices":
                yield from _matrices(rows, suffix)
            else:
                yield _table(name, rows, suffix)


def _table(name: str, rows: list[Row], suffix: str) -> Table:
    title = TITLES.get(name, heading(name)) + suffix
    columns = [column for column in rows[0] if column not in NOT_SHOWN]
    if name == "kurtosis":  # one wide row reads better as a column
        measures = [{"measure": column, "statistic": rows[0][column]} for column in columns]
        return tabulate(title, measures, ["measure", "statistic"])
    if "lhs" in columns:  # lhs, op and rhs become one cell; `coverage` is of pairs, and has no op
        rows = [row | {"lhs": notation({"op": "~~"} | row)} for row in rows]
    return tabulate(title, rows, columns, headings={"lhs": "Parameter" if name == "lm_sets" else "Moment"})


def _matrices(entries: list[Row], suffix: str) -> Iterator[Table]:
    """Each matrix's estimates in its own rows and columns, a few columns at a time."""
    matrices: dict[str, dict[str, Row]] = {}
    for entry in entries:
        matrices.setdefault(entry["matrix"], {}).setdefault(entry["row"], {})[entry["column"]] = entry["estimate"]
    for name, matrix in matrices.items():
        names = list(dict.fromkeys(column for row in matrix.values() for column in row))
        for start in range(0, len(names), MATRIX_COLUMNS_ACROSS):
            yield _matrix_part(f"Matrix {name}{suffix}", matrix, names[start : start + MATRIX_COLUMNS_ACROSS])


def _matrix_part(title: str, matrix: dict[str, Row], names: list[str]) -> Table:
    columns = [TableColumn(heading="", is_text=True), *(TableColumn(heading=name) for name in names)]
    cells = [
        [TableCell(text=printable(label)), *(TableCell(text=formatted("estimate", row.get(name))) for name in names)]
        for label, row in matrix.items()
    ]
    return table_of_cells(title, columns, cells)
