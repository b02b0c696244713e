"""The Bollen-Stine test: how often resamples of data that fit the model exactly fit worse than the sample does.

Each group's rows x, whose moments are m (p,) and S (p, p), are transformed to have the implied moments mu and Sigma:

    z = mu + Sigma^1/2 S^-1/2 (x - m)

The p-value is the share of the converged refits to resamples of z whose chi-square is at least the sample's.
"""

from dataclasses import replace

import numpy as np

from covary.analyses.fit.problem import Problem
from covary.analyses.resampling.design import Design
from covary.analyses.resampling.refits import Refitter
from covary.arrays import Array, outer
from covary.errors import CovaryError, Where
from covary.estimation.objective import Point


def null_refitter(problem: Problem, design: Design, point: Point) -> Refitter | None:
    """The refitter for the transformed rows z, in which the null hypothesis holds.

    The roots are symmetric ones, in the sample's standard deviations, so that neither units nor order matter.
    None if S or Sigma is not positive definite, which least squares allows.
    """
    pools, implied = [], [part.moments for part in point.parts]
    found = {group: (own.sigma[g], own.mu[g]) for own in implied for g, group in enumerate(own.stack.groups)}
    for group, (sample, pool) in enumerate(zip(point.objective.samples, design.pools, strict=True)):
        sigma, mu = found[group]
        sd = np.sqrt(sample.cov.diagonal())
        transform = _power(sample.cov / outer(sd, sd), -0.5) @ _power(sigma / outer(sd, sd), 0.5)
        if not np.isfinite(transform).all():
            return None
        # Without a mean structure both m and mu are zero here, and the rows' own mean plays no part.
        rows = (pool.source.numbers(sample.variables) - sample.mean) / sd @ transform * sd + mu
        pools.append(pool.with_values(sample.variables, rows))
    design = replace(design, pools=pools)
    origin = problem.with_sources(design.sources(design.counts)).objective().at(point.theta)
    if origin is None or origin.value > 1e-9:
        detail = "bollen_stine needs plain covariances. Drop it, or a group's own analyze, partial or ridge."
        raise CovaryError("invalid_request", detail, Where("/options/bootstrap/bollen_stine"))
    return Refitter(problem, design, origin)


def _power(matrix: Array, exponent: float) -> Array:
    """The symmetric power of a matrix; NaN unless it is positive definite."""
    roots, vectors = np.linalg.eigh(matrix)
    return vectors * np.where(roots > 1e-12, roots, np.nan) ** exponent @ vectors.T
