"""FIML for a linear growth curve, where each person is seen at a few waves, chosen at random.

The chi-square counts only where there is one. The difference test is of equal residual variances, and the Wald test of
both growth means at their true values. Coverage is that of the mean slope's interval.
"""

from functools import partial

import numpy as np

from calibration_parts import FEW_TABLES, Condition, Trial, codes, columns, covers, rejections
from covary import analyses
from covary.schemas.request import FitRequest


def trial(seen: int, waves: int, rows: int, estimator: str, random: np.random.Generator) -> Trial | None:
    names = [f"y{t}" for t in range(waves)]
    level, slope = random.normal(5, 1, (rows, 1)), random.normal(0.3, 0.25, (rows, 1))
    values = level + slope * np.arange(waves) + random.normal(size=(rows, waves))
    values[random.random(values.shape).argsort(axis=1) >= seen] = np.nan

    growth = "i =~ " + " + ".join(f"1*{name}" for name in names) + "\ni ~ level*1\ns ~ slope*1"
    growth += "\ns =~ " + " + ".join(f"{t}*{name}" for t, name in enumerate(names))
    fits = []
    for text in (growth, "\n".join([growth, *(f"{name} ~~ e*{name}" for name in names)])):
        request = {
            "model": {"text": text, "defaults": "growth"},
            "data": {"kind": "table", "columns": columns(names, values)},
            "wald_tests": {"name": "means", "hypotheses": ["level == 5", "slope == 0.3"]},
            "options": {"missing": "fiml", "estimator": estimator, "skip": [*FEW_TABLES, "lm_tests"]},
        }
        outcome = analyses.solve(problem := analyses.prepare(FitRequest.parse(request)))
        fits.append(analyses.Compared(None, None, problem, outcome.result, solution=outcome.solution))
    if not all(fit.result["converged"] for fit in fits):
        return None

    result, indices = fits[0].result, fits[0].indices
    pvalues = {
        "Chi-square": indices.get("pvalue_scaled", indices["pvalue"]),
        "Difference": analyses.compare(fits)["rows"][1]["pvalue_diff"],
        "Wald": result["wald_tests"][0]["pvalue"],
    }
    slope_row = next(row for row in result["parameters"] if row["label"] == "slope")
    return Trial(rejections(pvalues) | {"Coverage": covers(slope_row, 0.3)}, codes(result))


CONDITIONS = {
    f"{estimator}, {seen} of {waves} waves, {rows} rows": Condition(
        partial(trial, seen, waves, rows, estimator), "sparse_coverage"
    )
    for estimator, seen, waves, rows in [
        ("ML", 3, 10, 300),
        ("MLR", 3, 10, 300),
        ("ML", 4, 8, 200),
        ("ML", 4, 8, 500),
        ("ML", 4, 8, 1000),
    ]
}
