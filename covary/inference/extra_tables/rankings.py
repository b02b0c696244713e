"""Selections from the default tables: the largest residuals, and named sets of LM tests."""

from itertools import groupby, product
from operator import itemgetter

from covary.inference.lm_tests import lm_table
from covary.inference.residuals import residual_table
from covary.inference.rows import Row
from covary.inference.solution import Solution

LARGEST_RESIDUALS = 10
EXACT = 1e-4  # a smaller normalized residual is rounding


def ranked_residuals_table(solution: Solution) -> list[Row]:
    """For each group and kind of residual, the largest in absolute value. Means are ranked apart from covariances."""
    table = []
    for group, found in groupby(residual_table(solution), itemgetter("group")):
        misfits = [row for row in found if row["normalized"] is None or abs(row["normalized"]) > EXACT]
        for kind, op in product(("raw", "normalized", "standardized"), ("~~", "~1")):
            ranked = sorted((row for row in misfits if row["op"] == op and row[kind]), key=lambda row: -abs(row[kind]))
            for rank, row in enumerate(ranked[:LARGEST_RESIDUALS], 1):
                place = {"lhs": row["lhs"], "op": op, "rhs": row["rhs"]}
                table.append({"group": group, "kind": kind, "rank": rank, **place, "value": row[kind]})
    return table


def lm_sets_table(solution: Solution) -> list[Row]:
    """Set by set, largest first. A set whose name several groups use holds the tests of them all."""
    sets: dict[str, set[tuple[str, ...]]] = {}
    for sample, model in zip(solution.samples, solution.model.table.groups, strict=True):
        for name, places in model.lm_sets.items():
            sets.setdefault(name, set()).update(_cell(sample.label, *place) for place in places)
    if not sets:
        return []
    tests = [
        (_cell(row["group"], row["lhs"], row["op"], row["rhs"]), {k: v for k, v in row.items() if k != "constraint"})
        for row in lm_table(solution)
        if row["kind"] != "release_constraint"
    ]
    return [{"set": name, **row} for name, cells in sets.items() for cell, row in tests if cell in cells]


def _cell(group: str, lhs: str, op: str, rhs: str) -> tuple[str, ...]:
    """A key that is the same for every way to write one place."""
    if op == "=~":
        return group, "~", rhs, lhs
    return (group, op, *sorted((lhs, rhs))) if op == "~~" else (group, op, lhs, rhs)
