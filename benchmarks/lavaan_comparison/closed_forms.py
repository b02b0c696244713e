"""Figures computed from the cases by a formula, with neither program."""

import numpy as np

from lavaan_comparison.figures import Result


def wls_baseline(request: Result) -> tuple[float, float]:
    """The chi-square of the WLS baseline, and the least of its variances. The predictors are the columns named x.

    The baseline only sets some covariances r to 0. So a group's chi-square is (N - 1) r' Gamma_rr^-1 r, and the other
    estimates are the sample's moments less their regression on r.
    """
    columns = dict(request["data"]["columns"])
    groups = np.array(columns.pop("group"))
    cases, is_predictor = np.column_stack(list(columns.values())), np.char.startswith(list(columns), "x")
    i, j = np.tril_indices(len(columns))
    zero = (i != j) & ~(is_predictor[i] & is_predictor[j])
    chisq, variances = 0.0, []
    for label in np.unique(groups):
        z = cases[groups == label] - cases[groups == label].mean(axis=0)
        moments, gamma = np.cov(z.T)[i, j], np.cov((z[:, i] * z[:, j]).T, bias=True)
        weighted = np.linalg.solve(gamma[np.ix_(zero, zero)], moments[zero])
        chisq += (len(z) - 1) * moments[zero] @ weighted
        variances.extend((moments - gamma[:, zero] @ weighted)[i == j])
    return chisq, min(variances)
