"""Warnings about designs in which few cases have both of a pair of variables."""

from collections.abc import Iterator

import numpy as np

from covary.errors import Notice, listing
from covary.inference.solution import Solution

CASES_PER_VARIABLE = 15  # below this, the chi-square left its band in `benchmarks/calibration.py`


def no_unrestricted_model(solution: Solution) -> Iterator[Notice]:
    for sample in solution.samples:
        if not sample.has_unrestricted_model:
            together = sample.cases_together()
            i, j = np.unravel_index(np.where(together > 0, together, np.inf).argmin(), together.shape)
            rarest = " with ".join(dict.fromkeys([sample.variables[i], sample.variables[j]]))
            yield Notice(
                code="no_unrestricted_model",
                message=f"In group {sample.label}, the covariances of the unrestricted model cannot be estimated: some "
                f"variables are too seldom observed together ({together[i, j]:.0f} cases have {rarest}), or are "
                "linearly dependent. So there is no chi-square, no index that rests on it, and no residual. Estimates, "
                "standard errors, the log-likelihood, AIC and BIC do not need it. To judge the fit, compare the model "
                "with a wider one.",
            )


def sparse_coverage(solution: Solution) -> Iterator[Notice]:
    """Where the median pair of variables is observed in a minority of the cases, and in few."""
    if solution.df <= 0:
        return
    sparse = []
    for sample in solution.samples:
        together = sample.cases_together()
        pairs = together[np.tril(together > 0, -1)]
        if pairs.size and (median := np.median(pairs)) < min(sample.n_cases / 2, CASES_PER_VARIABLE * len(together)):
            sparse.append(f"{median:.0f} of {sample.n_cases} in group {sample.label}")
    if sparse:
        yield Notice(
            code="sparse_coverage",
            message=f"Few cases have both of a typical pair of variables: {listing(sparse)}. With under "
            f"{CASES_PER_VARIABLE} for each variable, chi-square tests, of the model or of a difference, reject true "
            "models too often; estimates and their intervals suffer less. Reject no model on a p-value that is barely "
            "significant, or model fewer variables at once.",
        )
