"""The covariances and correlations of the estimates."""

import numpy as np

from covary.arrays import outer
from covary.inference.rows import Row, rows
from covary.inference.solution import Solution


def vcov_table(solution: Solution) -> list[Row]:
    """The lower triangle, by rows. It is undefined for a parameter that is not identified."""
    covariance, names = solution.covariance, np.array(solution.parameters.names, dtype=object)
    errors = covariance.own_errors()
    estimable = np.where(covariance.estimable(np.eye(len(names))), np.isfinite(errors), np.nan)
    i, j = np.tril_indices(len(names))
    matrix = covariance.matrix.dense() * outer(estimable, estimable) + 0.0
    return rows(
        row=names[i], column=names[j], covariance=matrix[i, j], correlation=matrix[i, j] / (errors[i] * errors[j])
    )
