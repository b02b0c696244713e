"""An invariance result as tables, and as plain text."""

from collections.abc import Mapping

from covary.reports.cells import Row, place
from covary.reports.methods import invariance_methods
from covary.reports.tables import Table
from covary.reports.text import format_methods, format_table, format_warnings
from covary.schemas.invariance import INVARIANCE_TABLES

STEP_COLUMNS = ["level", "chisq", "df", "cfi", "rmsea", "srmr", "chisq_diff", "df_diff", "pvalue_diff", "cfi_diff"]
SCALED = ("chisq", "cfi", "rmsea", "cfi_diff")
TITLES = {
    "released": "Released equalities",
    "searches": "Where each search stopped",
    "latent_means": "Latent mean differences",
    "item_effects": "Item effect sizes",
}


def invariance_report(result: Row, fits: Mapping[str, Row] | None = None) -> str:
    """Warnings first, then the steps and the other tables. `fits`, the steps' results by id, add to the methods."""
    blocks = [
        format_warnings(result),
        *map(format_table, [groups(result), ladder(result), *findings(result).values()]),
        format_methods(invariance_methods(result, fits or {})),
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def groups(result: Row) -> Table:
    return Table("Groups", result["groups"], INVARIANCE_TABLES["groups"])


def ladder(result: Row) -> Table:
    """With the scaled figures where the estimator has them."""
    steps, columns = result["steps"], STEP_COLUMNS
    if any(step["chisq_scaled"] is not None for step in steps):
        columns = [
            f"{name}_scaled".replace("diff_scaled", "scaled_diff") if name in SCALED else name for name in columns
        ]
    elif any(step["chisq"] is None and step["aic"] is not None for step in steps):  # no unrestricted model
        columns = [*columns, "aic", "bic"]
    if len({step["method"] for step in steps}) > 1:
        rows = [steps[0] | {"method": None}, *steps[1:]]
        return Table(f"Steps by {result['estimator']}", rows, [*columns, "method"])
    return Table(f"Steps by {result['estimator']}, with differences by {steps[0]['method']}", steps, columns)


def findings(result: Row) -> dict[str, Table]:
    """An item that is held equal has no estimated effect size, so it is left out."""
    result = result | {"item_effects": [row for row in result["item_effects"] if not row["held_equal"]]}
    found = {name: Table(title, result[name], INVARIANCE_TABLES[name]) for name, title in TITLES.items()}
    released = [row | {"parameter": place(row)} for row in result["released"]]
    columns = ["level", "group", "parameter", "statistic", "pvalue", "pvalue_adjusted", "n_tests", "epc"]
    return found | {"released": Table(TITLES["released"], released, columns)}
