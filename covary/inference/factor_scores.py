"""Factor scores of one group: r rows of p observed variables give (r, m) for its m latent ones."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from covary.arrays import Array, Index, Mask, block, correlations, diagonal, outer, times
from covary.data.cases import distinct_patterns
from covary.data.checks import SINGULAR
from covary.data.sample import Sample
from covary.errors import CovaryError
from covary.inference.solution import Part

ScoreMethod = Literal["regression", "bartlett"]
CHUNK = 4_000_000  # entries of the rows' own matrices held at once


def linear_scores(part: Part, g: int, method: ScoreMethod) -> Array:
    """Each row is scored from the variables that it observes. NaN where the method gives no score."""
    sample, p = part.term.observed.samples[g], part.stack.p
    values, means = _values_and_means(sample, part, g)
    score = _regression if method == "regression" else _bartlett
    return means[p:] + score(values - means[:p], part, g)


def indicators(part: Part, g: int) -> Mask:
    """Which observed variables measure which latent ones, (p, m): those that `=~` names, unless fixed at zero."""
    stack = part.stack
    named = np.zeros((stack.n, stack.n), dtype=bool)
    for row in stack.models[g].rows:
        if row.op == "=~":
            named[stack.position[row.rhs], stack.position[row.lhs]] = True
    return (named & stack.paths[g])[: stack.p, stack.p :]


def _values_and_means(sample: Sample, part: Part, g: int) -> tuple[Array, Array]:
    """The rows on the scale that was analysed, and the means of all n variables.

    With no mean structure, those are the sample's means and what they imply when latent intercepts are zero.
    """
    values, p, T = sample.rows, part.stack.p, part.moments.T[g]
    assert values is not None
    if part.stack.mean_structure or sample.kind == "crossproducts":
        return values, part.moments.a[g]
    assert sample.data_mean is not None
    if sample.kind == "correlation":
        return (values - sample.data_mean) / sample.data_sd, np.zeros(len(T))
    return values, T[:, :p] @ np.linalg.lstsq(T[:p, :p], sample.data_mean)[0]


def _regression(deviations: Array, part: Part, g: int) -> Array:
    """The expectation given the observed: C[latent, observed] Sigma^-1 (y - mu)."""
    p, C = part.stack.p, part.moments.C[g]
    return _by_pattern(deviations, C[:p, :p], part.labels[g], lambda W: C[p:, :p] @ W)


def _bartlett(deviations: Array, part: Part, g: int) -> Array:
    """(L' W L)^-1 L' W e, where e = L eta + error is the indicators' deviation, less observed predictors' effects.

    W is the inverse of L Phi L' + Theta. That gives the same as Theta^-1, and allows an error variance of zero.
    """
    p, C = part.stack.p, part.moments.C[g]
    A, P = (matrix[g] for matrix in part.moments.solved)
    items: Index = np.flatnonzero(indicators(part, g).any(axis=1))
    if not len(items):
        return np.full((len(deviations), len(C) - p), np.nan)
    L, own = A[items, p:], (np.eye(p) - A[:p, :p])[items]
    e = np.where(np.isnan(deviations) @ (own != 0).T, np.nan, np.nan_to_num(deviations) @ own.T)

    def coefficients(W: Array) -> Array:
        J = L.T @ W @ L
        unit = np.sqrt(np.where(diagonal(J) > 0, diagonal(J), 1.0))
        scaled = J / outer(unit, unit)
        inverse = np.linalg.pinv(scaled, rcond=1e-10, hermitian=True)
        measured = diagonal(inverse @ scaled) > 1 - 1e-8
        return np.where(measured[..., None], (inverse / outer(unit, unit)) @ L.T @ W, np.nan)

    return _by_pattern(e, L @ C[p:, p:] @ L.T + block(P, items, items), part.labels[g], coefficients)


def _by_pattern(values: Array, cov: Array, label: str, coefficients: Callable[[Array], Array]) -> Array:
    """B y for each row y of `values` (r, k), where `coefficients` turns the patterns' W into their B, (K, m, k)."""
    chunks = pattern_inverses(values, cov, label)
    return np.vstack([times(coefficients(W)[which], np.nan_to_num(values[chunk])) for chunk, W, which in chunks])


def pattern_inverses(values: Array, cov: Array, label: str) -> Iterator[tuple[slice, Array, Index]]:
    """Chunks of the rows, each with W for its K patterns of missing values, and each row's pattern.

    W, (K, k, k), is the inverse of the pattern's observed block of `cov`, padded with zeros.
    """
    scaled, sd = correlations(cov), np.sqrt(cov.diagonal())
    if np.linalg.eigvalsh(scaled)[0] < SINGULAR:
        detail = f"The implied covariance matrix of group {label} is not positive definite, so there are no scores."
        raise CovaryError("not_positive_definite", detail)
    size = max(CHUNK // cov.size, 1)
    for start in range(0, len(values), size):
        chunk = slice(start, start + size)
        missing, which = distinct_patterns(values[chunk])
        present = outer(~missing, ~missing)
        yield chunk, np.linalg.inv(np.where(present, scaled, np.eye(len(cov)))) * present / outer(sd, sd), which
