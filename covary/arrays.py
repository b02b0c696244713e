"""Names for array types, and small operations on stacks of matrices."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # of floats, unless a docstring says otherwise
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]


def diagonal(matrix: Array) -> Array:
    """(..., n, n) to (..., n)."""
    return matrix.diagonal(axis1=-2, axis2=-1)


def outer(left: Array, right: Array) -> Array:
    """(..., n) and (..., m) to (..., n, m)."""
    return left[..., :, None] * right[..., None, :]


def times(matrix: Array, vector: Array) -> Array:
    """(..., n, m) and (..., m) to (..., n)."""
    return (matrix @ vector[..., None])[..., 0]


def block(matrix: Array, rows: Index, columns: Index) -> Array:
    """These rows and columns of each matrix in a stack."""
    return matrix.take(rows, axis=-2).take(columns, axis=-1)


def correlations(cov: Array) -> Array:
    """cov_ij / sqrt(|cov_ii cov_jj|), (..., n, n). A variable with no variance keeps its entries."""
    sd = np.sqrt(np.abs(diagonal(cov)))
    sd = np.where(sd > 0, sd, 1.0)
    return cov / outer(sd, sd)


def scaled_inverse(matrix: Array) -> Array:
    """The inverse (..., n, n), by way of a unit diagonal so that the variables' units cost no precision."""
    root = np.sqrt(np.abs(diagonal(matrix)))
    return np.linalg.inv(correlations(matrix)) / outer(root, root)


def is_positive_definite(matrix: Array, margin: float) -> bool:
    """Whether every matrix of a stack, once it has a unit diagonal, has all its eigenvalues above `margin`."""
    try:
        np.linalg.cholesky(correlations(matrix) - margin * np.eye(matrix.shape[-1]))
    except np.linalg.LinAlgError:
        return False
    return True


def inverse_and_log_det(matrix: Array, units: Array) -> tuple[Array, Array]:
    """M^-1 (..., n, n) and ln|M / units| (...), where dividing by `units` gives M a diagonal of about 1.

    Raises LinAlgError unless every matrix is positive definite.
    """
    scaled = matrix / units
    log_det = 2 * np.log(diagonal(np.linalg.cholesky(scaled))).sum(axis=-1)
    inverse = np.linalg.inv(scaled)
    return (inverse + inverse.mT) / (2 * units), log_det


def ridged(matrix: Array, ridge: float) -> Array:
    """M + ridge diag(M), (n, n)."""
    return matrix + np.diag(ridge * matrix.diagonal())


def confined(matrix: Array, normals: Array) -> Array:
    """P matrix P, (q, q), where P = I - normals' normals removes the directions in the orthonormal rows (r, q)."""
    if not len(normals):
        return matrix
    matrix = matrix - (matrix @ normals.T) @ normals
    return matrix - normals.T @ (normals @ matrix)


def bordered(matrix: Array, edge: Array, corner: float) -> Array:
    """[[matrix, edge], [edge', corner]], (..., p + 1, p + 1)."""
    p = matrix.shape[-1]
    result = np.empty((*matrix.shape[:-2], p + 1, p + 1))
    result[..., :p, :p], result[..., :p, p], result[..., p, :p], result[..., p, p] = matrix, edge, edge, corner
    return result


@lru_cache(maxsize=64)
def moment_positions(p: int, *, means: bool) -> tuple[Index, Index]:
    """The lower triangle by rows, then the means, as positions in the bordered matrix [[S, m], [m', .]]."""
    i, j = np.tril_indices(p + means)
    return (i[:-1], j[:-1]) if means else (i, j)


def moment_products(rows: Array, k: int) -> Array:
    """x_i x_j for the first k positions of the lower triangle by rows: (r, k), for `rows` (r, n)."""
    columns, n = np.ascontiguousarray(rows.T), rows.shape[1]
    products = np.empty((n * (n + 1) // 2, len(rows)))
    for i in range(n):
        np.multiply(columns[: i + 1], columns[i], out=products[i * (i + 1) // 2 : (i + 1) * (i + 2) // 2])
    return products[:k].T


def weigh(weight: Array, columns: Array) -> Array:
    """W times `columns` (G, k, c), for a full W (G, k, k) or a diagonal one (G, k)."""
    return weight @ columns if weight.ndim == columns.ndim else weight[..., None] * columns
