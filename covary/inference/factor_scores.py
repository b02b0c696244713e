"""Factor scores of one group: r rows of p observed variables give (r, m) for its m latent ones."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from covary.arrays import Array, Index, Mask, block, correlations, diagonal, outer, times
from covary.data.checks import SINGULAR
from covary.data.patterns import distinct_patterns
from covary.data.sample import Sample
from covary.errors import CovaryError, listing
from covary.inference.ordinal_scores import FAR, Intervals, posterior_modes
from covary.inference.solution import Part, Solution

ScoreMethod = Literal["regression", "bartlett"]
CHUNK = 4_000_000  # entries of the rows' own matrices held at once


def group_scores(solution: Solution, part: Part, g: int, method: ScoreMethod) -> Array:
    """Each row is scored from the variables that it observes. NaN where the method gives no score."""
    sample, p = part.term.observed.samples[g], part.stack.p
    if part.stack.models[g].categories:
        _check_ordinal(part, g, method)
        return _bayes_modes(sample, part, g)
    values, means = _values_and_means(sample, part, g)
    return means[p:] + (_regression if method == "regression" else _bartlett)(values - means[:p], part, g)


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
    p, (A, P), C = part.stack.p, (matrix[g] for matrix in part.moments.solved), part.moments.C[g]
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


def _check_ordinal(part: Part, g: int, method: ScoreMethod) -> None:
    """Modes need items that are independent given the latent variables and the fixed predictors."""
    stack, P, at = part.stack, part.moments.P[g], part.stack.ordinal
    names = np.array(stack.variables, dtype=object)[at]
    if method == "bartlett":
        detail = "Ordered variables have no bartlett scores, which are infinite for extreme answers. Use regression."
        raise CovaryError("invalid_request", detail)
    tied = (np.count_nonzero(P[at], axis=1) > 1) | stack.paths[g][:, at].any(axis=0)
    tied |= (stack.paths[g][at, : stack.p] & ~stack.from_sample[g]).any(axis=1)
    if tied.any():
        detail = (
            "Factor scores need ordered variables that depend only on latent variables and fixed predictors, with no "
            f"residual covariance and no path from them. That is not so for {listing(names[tied])}."
        )
        raise CovaryError("invalid_model", detail)
    if (improper := ~(P[at, at] > 0)).any() or np.linalg.eigvalsh(correlations(P))[0] < -1e-8:
        culprits = f" ({listing(names[improper])})" if improper.any() else ""
        detail = f"The solution of group {part.labels[g]} is improper{culprits}, so there are no scores."
        raise CovaryError("not_positive_definite", detail)


def _bayes_modes(sample: Sample, part: Part, g: int) -> Array:
    """The prior is the latent variables' normal distribution given the row's continuous variables."""
    assert sample.rows is not None
    moments, p, at = part.moments, part.stack.p, part.stack.ordinal
    C, means, sd = moments.C[g], moments.a[g], np.sqrt(moments.P[g][at, at])
    limits = _limits(sample.rows, part, g)
    continuous = sample.rows - means[:p]
    continuous[:, at] = np.nan
    found = []
    for chunk, W, which in _patterns(continuous, C[:p, :p], sample.label):
        B, known = C[p:, :p] @ W, np.nan_to_num(continuous[chunk])
        expected = times(B[which], known)
        centres = means[at] + np.hstack([known, expected]) @ moments.A[g][at].T
        lower, upper = np.clip((limits[:, chunk] - centres) / sd, -FAR, FAR)
        items = Intervals(lower, upper, moments.A[g][at, p:] / sd[:, None])
        found.append(means[p:] + expected + posterior_modes(items, (C[p:, p:] - B @ C[:p, p:])[which]))
    return np.vstack(found)


def _limits(rows: Array, part: Part, g: int) -> Array:
    """The thresholds below and above each ordinal answer, (2, r, k); infinite where it is missing."""
    stack, cells = part.stack, part.stack.thresholds
    thresholds, limits = part.moments.matrices[g, cells.u, cells.v], []
    for i in stack.ordinal:
        edges = np.array([-np.inf, *thresholds[cells.u == i], np.inf])
        missing = np.isnan(rows[:, i])
        category = np.where(missing, 0, np.searchsorted(stack.models[g].categories[stack.variables[i]], rows[:, i]))
        limits.append([edges[category], np.where(missing, np.inf, edges[category + 1])])
    return np.array(limits).transpose(1, 2, 0)


def _by_pattern(values: Array, cov: Array, label: str, coefficients: Callable[[Array], Array]) -> Array:
    """B y for each row y of `values` (r, k), where `coefficients` turns the patterns' W into their B, (K, m, k)."""
    chunks = _patterns(values, cov, label)
    return np.vstack([times(coefficients(W)[which], np.nan_to_num(values[chunk])) for chunk, W, which in chunks])


def _patterns(values: Array, cov: Array, label: str) -> Iterator[tuple[slice, Array, Index]]:
    """Chunks of the rows, each with W for its K patterns of missing values, and each row's pattern.

    W, (K, k, k), is the inverse of the pattern's observed block of `cov`, padded with zeros.
    """
    scaled, sd = correlations(cov), np.sqrt(cov.diagonal())
    if np.linalg.eigvalsh(scaled)[0] < SINGULAR:
        detail = f"The implied covariance matrix of group {label} is not positive definite, so there are no scores."
        raise CovaryError("not_positive_definite", detail)
    size = max(CHUNK // cov.size, 1)
    for start in range(0, len(values), size):
        missing, which = distinct_patterns(values[chunk := slice(start, start + size)])
        present = outer(~missing, ~missing)
        yield chunk, np.linalg.inv(np.where(present, scaled, np.eye(len(cov)))) * present / outer(sd, sd), which
