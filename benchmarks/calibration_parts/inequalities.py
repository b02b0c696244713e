"""The scaled test of a model with a bound that the truth lies on, so that it is active in half the samples.

One factor has four items and 2 df, where one direction more or less matters most. The first two loadings are equal,
the model says that one is no smaller, and there are 1,000 rows. `Chi-square` counts every sample, and `When active`
those in which the bound holds the solution. The last column shows what the plain df would give there.
"""

from functools import partial

import numpy as np
from scipy.special import chdtrc

import covary
from calibration_parts import FEW_TABLES, LEVEL, Condition, Trial, codes, columns

NAMES, ROWS = ["x1", "x2", "x3", "x4"], 1000
MODEL = "f =~ a*x1 + b*x2 + x3 + x4\na > b"


def trial(estimator: str, shape: str, random: np.random.Generator) -> Trial | None:
    sources = random.normal(size=(ROWS, 5))
    if shape == "skewed":
        sources = (random.gamma(4, size=sources.shape) - 4) / 2 * np.sqrt(random.gamma(8, 1 / 8, (ROWS, 1)))
    data = columns(NAMES, 0.7 * sources[:, :1] + 0.7 * sources[:, 1:])
    result = covary.fit(MODEL, data, estimator=estimator, std_lv=True, skip=[*FEW_TABLES, "lm_tests"])
    if not result["converged"]:
        return None
    indices = result["fit_indices"]
    decisions = {"Chi-square": indices["pvalue_scaled"] < LEVEL}
    if result["constraints"][0]["active"]:
        decisions["When active"] = decisions["Chi-square"]
        decisions["(on the plain df)"] = chdtrc(indices["df"], indices["chisq_scaled"]) < LEVEL
    return Trial(decisions, codes(result))


CONDITIONS = {
    f"{estimator}, {shape}": Condition(partial(trial, estimator, shape))
    for estimator, shape in [("MLR", "normal"), ("MLR", "skewed"), ("MLM", "skewed"), ("MLMV", "skewed")]
}
