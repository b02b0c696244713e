"""What the model implies about its latent variables."""

import numpy as np

from covary.arrays import Array, correlations, scaled_inverse
from covary.data.checks import SINGULAR
from covary.inference.rows import Row, rows
from covary.inference.solution import Solution


def latent_moments_table(solution: Solution) -> list[Row]:
    """Covariances among the latent variables, then with the observed ones, then means if they are modelled."""
    table = []
    for _, part, g in solution.groups():
        p, m = part.stack.p, part.stack.n - part.stack.p
        names, C = np.array(part.stack.variables, dtype=object), part.moments.C[g]
        i, j = np.hstack([np.array(np.triu_indices(m)) + p, np.mgrid[p : p + m, :p].reshape(2, -1)])
        sd = np.sqrt(np.where(C.diagonal() > 0, C.diagonal(), np.nan))
        label, correlation = part.labels[g], C[i, j] / (sd[i] * sd[j])
        table += rows(group=label, lhs=names[i], op="~~", rhs=names[j], estimate=C[i, j], correlation=correlation)
        if part.stack.mean_structure:
            table += rows(group=label, lhs=names[p:], op="~1", rhs="", estimate=part.moments.a[g, p:], correlation=None)
    return table


def score_coefficients_table(solution: Solution) -> list[Row]:
    """Scores are not linear in ordinal variables, so a group that has any gets no coefficients."""
    table = []
    for _, part, g in solution.groups():
        p, names = part.stack.p, np.array(part.stack.variables, dtype=object)
        is_linear = solution.estimator.has_linear_scores(part.stack.models[g])
        table += rows(
            group=part.labels[g],
            latent=np.repeat(names[p:], p),
            variable=np.tile(names[:p], len(names) - p),
            coefficient=score_coefficients(part.moments.C[g], p) if is_linear else None,
        )
    return table


def score_coefficients(C: Array, p: int) -> Array:
    """The regression of m latent on p observed variables, C[p:, :p] Sigma^-1, (m, p); NaN if Sigma is improper."""
    if np.linalg.eigvalsh(correlations(C[:p, :p]))[0] < SINGULAR:
        return np.full_like(C[p:, :p], np.nan)
    return C[p:, :p] @ scaled_inverse(C[:p, :p])
