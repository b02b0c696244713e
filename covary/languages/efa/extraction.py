"""Factor extraction: unrotated loadings A (p, k) and unique variances psi (p,) with S near A A' + diag(psi).

They are the start values of the fit. For given psi the best A comes from an eigendecomposition, so A is profiled out
and only psi is searched. It is searched as the *uniquenesses* psi_i / s_ii, which lie between 0 and 1.

In both discrepancies, `likelihood` and `least_squares`, the k largest eigenvalues give A and the rest measure the
misfit. As A is at its optimum, the gradient in psi needs no derivative of A.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from covary.arrays import Array, correlations
from covary.work import OnWork, ignore_work

SMALLEST_UNIQUENESS = 1e-4
SMALLEST_EIGENVALUE = 1e-6  # keeps a factor that explains nothing from being a column of zeros
RANDOM_STARTS = 4

Profile = Callable[[Array, int, Array], tuple[float, Array, Array]]
"""From S, k and the uniquenesses: the discrepancy, its gradient in the uniquenesses, and A."""


def components(S: Array, k: int) -> Array:
    """The loadings of the first k principal components."""
    values, vectors = _eigen(S)
    return vectors[:, :k] * np.sqrt(np.maximum(values[:k], SMALLEST_EIGENVALUE * np.diag(S).min()))


def extract(S: Array, k: int, profile: Profile, seed: int, on_work: OnWork = ignore_work) -> tuple[Array, Array]:
    """The best A and psi from a start by squared multiple correlations, and a few random ones.

    `on_work` is told p before each eigendecomposition.
    """
    p = len(S)

    def at(uniquenesses: Array) -> tuple[float, Array, Array]:
        on_work(p)
        return profile(S, k, uniquenesses)

    # 1 / diag(R^-1) is 1 minus each variable's squared multiple correlation with the others.
    classical = (1 - k / (2 * p)) / np.diag(np.linalg.inv(correlations(S) + 1e-8 * np.eye(p)))
    starts = [classical, *np.random.default_rng(seed).uniform(0.05, 0.95, (RANDOM_STARTS, p))]
    bounds = [(SMALLEST_UNIQUENESS, 1.0)] * p
    runs = [
        minimize(lambda x: at(x)[:2], x, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 200})
        for x in starts
    ]
    lowest = min(run.fun for run in runs)
    uniquenesses = next(run.x for run in runs if run.fun <= lowest + 1e-7)
    return at(uniquenesses)[2], uniquenesses * np.diag(S)


def likelihood(S: Array, k: int, uniquenesses: Array) -> tuple[float, Array, Array]:
    """With (e, v) the eigenpairs of psi^-1/2 S psi^-1/2: A = psi^1/2 v sqrt(e - 1) from the first k.

    F = sum(e - ln e - 1) over the rest, and dF / d ln psi_i = sum((1 - e) v_i^2).
    """
    root = np.sqrt(uniquenesses * np.diag(S))
    e, v = _eigen(S / np.outer(root, root))
    rest = np.where((np.arange(len(S)) < k) & (e > 1), 1.0, np.maximum(e, 1e-300))
    A = root[:, None] * v[:, :k] * np.sqrt(np.maximum(e[:k] - 1, SMALLEST_EIGENVALUE))
    return float((rest - np.log(rest) - 1).sum()), v**2 @ (1 - rest) / uniquenesses, A


def least_squares(S: Array, k: int, uniquenesses: Array) -> tuple[float, Array, Array]:
    """With (e, v) the eigenpairs of S - psi: A = v sqrt(e) from the first k.

    F = sum(e^2) / 2 over the rest, and dF / d psi_i = -sum(e v_i^2). Both are in units of a typical variance.
    """
    variances = np.diag(S)
    unit = np.median(variances)
    e, v = _eigen(S - np.diag(uniquenesses * variances))
    rest = np.where((np.arange(len(S)) < k) & (e > 0), 0.0, e / unit)
    A = v[:, :k] * np.sqrt(np.maximum(e[:k], SMALLEST_EIGENVALUE * variances.min()))
    return float(rest @ rest / 2), -(v**2) @ rest * variances / unit, A


def _eigen(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors, largest first."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]
