"""Factor scores from ordinal items: each row's most probable latent values (empirical Bayes modes)."""

import numpy as np

from covary.arrays import Array, correlations, times
from covary.data.sample import Sample
from covary.errors import CovaryError, listing
from covary.estimators.wlsmv.bayes_modes import FAR, Intervals, posterior_modes
from covary.inference.factor_scores import ScoreMethod, pattern_inverses
from covary.inference.solution import Part


def ordinal_scores(part: Part, g: int, method: ScoreMethod) -> Array:
    """(r, m), for the r rows and m latent variables of the group at position g."""
    _check_ordinal(part, g, method)
    return _bayes_modes(part.term.observed.samples[g], part, g)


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
    for chunk, W, which in pattern_inverses(continuous, C[:p, :p], sample.label):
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
