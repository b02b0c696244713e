"""The tables that the text and HTML reports of a fit share."""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import nlargest

from covary.reports.cells import Row, place, printable
from covary.schemas.extra_tables import ExtraTables

LARGEST = 10
GRID_COLUMNS = 8
SECTIONS = {
    "=~": "Loadings",
    "~": "Regressions",
    "~~": "Variances and covariances",
    "~1": "Intercepts and means",
    "|": "Thresholds",
    "~*~": "Scale factors",
    "par": "Extra parameters",
    ":=": "Defined quantities",
}
EXTRA_TITLES = {
    "vcov": "Covariances of the estimates",
    "descriptives": "Descriptive statistics",
    "kurtosis": "Multivariate kurtosis",
    "kurtosis_cases": "Cases that add most to Mardia's kurtosis",
    "determination": "Coefficients of determination",
    "stability": "Stability of feedback loops",
    "latent_moments": "Moments of latent variables",
    "score_coefficients": "Latent score coefficients",
    "ranked_residuals": "Ranked residuals",
    "starts": "Start values and gradient",
    "history": "Iteration history",
    "lm_sets": "LM tests by set",
    "patterns": "Patterns of missing values",
}


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    rows: list[Row]
    columns: list[str]

    @property
    def filled(self) -> list[str]:
        """The columns that have something in them."""
        return [name for name in self.columns if any(row.get(name) not in (None, "") for row in self.rows)]

    def is_text(self, column: str) -> bool:
        return any(isinstance(row.get(column), str) for row in self.rows)


def group_labels(result: Row) -> list[str]:
    """In the order used, from whichever table was not skipped."""
    labels = [row["label"] for row in result["groups"]]
    rows = () if labels else (*result["parameters"], *result["residuals"], *result["lm_tests"], *result["effects"])
    return labels or list(dict.fromkeys(row["group"] for row in rows if row["group"] is not None))


def _group_column(result: Row) -> list[str]:
    return ["group"] * (len(group_labels(result)) != 1)


def groups(result: Row) -> Table:
    rows = result["groups"] if len(result["groups"]) > 1 else []
    return Table("Groups", rows, ["label", "n_obs", "n_dropped", "chisq", "srmr"])


def optima(result: Row) -> Table:
    search = result.get("search")
    title = (
        "Optima by {method} with seed {seed}: {descents} descents, {failed} failed".format(**search) if search else ""
    )
    return Table(title, result.get("optima", []), ["rank", "chisq", "hits", "admissible", "plain_fit"])


def indirect_effects(result: Row) -> Table:
    """Those with a resampled interval."""
    rows = [row for row in result["effects"] if row["kind"] == "indirect" and row.get("ci_lower") is not None]
    columns = [*_group_column(result), "from", "to", "estimate", "se", "ci_lower", "ci_upper"]
    return Table("Indirect effects", rows, columns)


def tests(result: Row) -> Iterator[Table]:
    """Constraints, Wald tests and LM tests."""
    grouped = _group_column(result)
    yield Table("Constraints", result["constraints"], ["expression", "kind", "active", "multiplier"])
    yield Table("Wald tests", result["wald_tests"], ["name", "statistic", "df", "pvalue"])
    steps = [row | {"parameter": place(row)} for row in result["stepwise_wald"]]
    yield Table("Stepwise Wald test", steps, ["step", *grouped, "parameter", "increment", "statistic", "df", "pvalue"])
    usable = _without_marked(result["lm_tests"])
    rows = [row | {"parameter": row["constraint"] or place(row)} for row in usable[:LARGEST]]
    title = f"Largest LM tests ({len(rows)} of {len(usable)})"
    yield Table(title, rows, ["kind", *grouped, "parameter", "statistic", "pvalue", "epc", "epc_std"])


def _without_marked(rows: list[Row]) -> list[Row]:
    """LM tests of paths into a fixed predictor foretell no refit, so no report shows them."""
    return [row for row in rows if not row.get("into_fixed_predictor")]


def residual_kind(result: Row) -> str:
    """Standardized residuals are undefined without convergence, and where the fit is exact by design."""
    return "standardized" if any(row["standardized"] is not None for row in result["residuals"]) else "normalized"


def largest_residuals(result: Row) -> Table:
    kind = residual_kind(result)
    sizable = (row for row in result["residuals"] if abs(row[kind] or 0) >= 0.0005)
    rows = [row | {"moment": place(row)} for row in nlargest(LARGEST, sizable, key=lambda row: abs(row[kind]))]
    columns = [*_group_column(result), "moment", "observed", "implied", "raw", "normalized", "standardized"]
    return Table(f"Largest residuals ({len(rows)} of {len(result['residuals'])})", rows, columns)


def included(result: Row) -> Iterator[Table]:
    several = len(group_labels(result)) > 1
    for name in ExtraTables.model_fields:
        by_group: dict[str | None, list[Row]] = {}
        for row in _without_marked(result.get(name, [])):
            by_group.setdefault(row.get("group"), []).append(_joined(row))
        for label, rows in by_group.items():
            suffix = f", group {printable(label)}" if label and (len(by_group) > 1 or several) else ""
            if name == "matrices":
                yield from _matrices(rows, suffix)
                continue
            if name == "kurtosis":  # one wide row reads better as a column
                rows = [{"measure": key, "statistic": value} for key, value in rows[0].items()]
            yield Table(EXTRA_TITLES.get(name, name.capitalize()) + suffix, rows, list(rows[0]))


def _matrices(entries: list[Row], suffix: str) -> Iterator[Table]:
    """Each matrix's estimates as a grid, a few columns at a time."""
    grids: dict[str, dict[str, Row]] = {}
    for entry in entries:
        row = grids.setdefault(entry["matrix"], {}).setdefault(entry["row"], {"": entry["row"]})
        row[f" {entry['column']}"] = entry["estimate"]  # a leading space marks a column of a grid
    for name, grid in grids.items():
        columns = list(dict.fromkeys(column for row in grid.values() for column in row if column))
        for start in range(0, len(columns), GRID_COLUMNS):
            shown = ["", *columns[start : start + GRID_COLUMNS]]
            yield Table(f"Matrix {printable(name)}{suffix}", list(grid.values()), shown)


def _joined(row: Row) -> Row:
    """The row without its group, and with its place as one cell."""
    row = {"op": "~~"} | row  # `coverage` is about pairs
    cells = (("place", place(row)) if key == "lhs" else (key, value) for key, value in row.items())
    return {key: value for key, value in cells if key not in ("group", "op", "rhs", "into_fixed_predictor")}
