"""Covariance, correlation and cross-product matrices given in a request."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from covary.arrays import Array, correlations, outer
from covary.errors import CovaryError, Where
from covary.schemas.data import CorrelationData, CovarianceData, MatrixData

Kind = Literal["covariance", "correlation", "crossproducts"]
UNKNOWN_N = 0  # of a matrix file; the options may still give the number of observations


@dataclass(frozen=True, slots=True)
class Summary:
    """Summary statistics: `matrix` (p, p), with divisor N - 1 or for cross-products N, and any `means` (p,)."""

    kind: Kind
    names: list[str]
    matrix: Array
    n: int
    means: Array | None


def read_matrix(data: MatrixData, pointer: str) -> Summary:
    names = data.variables
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise CovaryError("invalid_data", f"variables has {name} twice. Rename one.", Where(f"{pointer}/variables"))
    where = Where(f"{pointer}/matrix")
    matrix = symmetric(data.matrix, names, where)
    if not isinstance(data, CovarianceData | CorrelationData):
        return Summary("crossproducts", names, matrix, data.n, None)
    means = _vector(data.means, names, pointer, "means")
    if isinstance(data, CovarianceData):
        return Summary("covariance", names, matrix, data.n, means)
    if (wrong := np.abs(matrix.diagonal() - 1) > 1e-6).any():
        i = int(wrong.argmax())
        detail = f"{names[i]} correlates {matrix[i, i]:g} with itself. For covariances, use the kind covariance."
        raise CovaryError("invalid_data", detail, where)
    if (sds := _vector(data.sds, names, pointer, "sds")) is None:
        return Summary("correlation", names, matrix, data.n, means)
    return Summary("covariance", names, matrix * outer(sds, sds), data.n, means)


def symmetric(rows: list[list[float]], names: list[str], where: Where) -> Array:
    """A (p, p) matrix from all its rows, or from those of its lower triangle."""
    p, lengths = len(names), [len(row) for row in rows]
    if lengths != [p] * p and lengths != list(range(1, p + 1)):
        detail = (
            f"For {p} variables the matrix needs {p} rows, each of {p} values or of 1, 2, ... values for the lower "
            f"triangle, but it has {len(rows)} rows of lengths {lengths[:20]}."
        )
        raise CovaryError("invalid_data", detail, where)
    matrix = np.zeros((p, p))
    for i, row in enumerate(rows):
        matrix[i, : len(row)] = row
    if np.abs(matrix).max() > 1e100:
        raise CovaryError("invalid_data", "The matrix has values beyond 1e100. Use larger units.", where)
    if lengths[0] == p:
        scaled = correlations(matrix)
        if (uneven := np.abs(scaled - scaled.T) > 1e-6).any():
            i, j = np.argwhere(uneven)[0]
            detail = (
                f"The matrix is not symmetric: {names[i]} with {names[j]} is {matrix[i, j]:.10g} above the diagonal "
                f"and {matrix[j, i]:.10g} below. Correct one, or give the lower triangle alone."
            )
            raise CovaryError("invalid_data", detail, where)
    return np.tril(matrix) + np.tril(matrix, -1).T


def _vector(values: list[float] | None, names: list[str], pointer: str, key: str) -> Array | None:
    if values is None:
        return None
    where = Where(f"{pointer}/{key}")
    if len(values) != len(names):
        detail = f"{key} has {len(values)} values for {len(names)} variables. Give one for each."
        raise CovaryError("invalid_data", detail, where)
    if max(map(abs, values)) > 1e50:
        raise CovaryError("invalid_data", f"{key} has values beyond 1e50. Use larger units.", where)
    return np.array(values)
