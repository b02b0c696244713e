"""Gamma (k, k): N times the sampling covariance of a group's k moments (S's lower triangle by rows, then any means).

Each moment is an average over cases. With z (p,) a case's deviations from the means, it contributes z_i z_j - s_ij to
a covariance and z_i to a mean. Gamma is the covariance of these contributions x (k,):

    from raw data      Gamma = sum x x' / N                     `sample_gamma`
    under normality    Gamma[ij, kl] = s_ik s_jl + s_il s_jk    `normal_gamma`

With a 1 appended to z, a mean's contribution is the product z_i 1, so one formula serves both kinds of moment.

Browne's correction makes the covariances' block unbiased. With s the lower triangle of S, and S with divisor N:

    N ((N - 1) Gamma - Gamma_normal + 2 s s' / (N - 1)) / ((N - 2)(N - 3))

With fixed predictors Gamma is conditional on them: the same terms for the variables' regression on the predictors are
subtracted. `design_covariance` allows for sampling weights and clusters.
"""

from collections.abc import Callable

import numpy as np

from covary.arrays import Array, Mask, block, bordered, moment_positions, moment_products, outer
from covary.data.cases import column_moments, row_blocks
from covary.data.sample import Sample

CHUNK = 1_000_000  # entries of the rows' contributions held at once, unless their covariance has more


def design_covariance(sample: Sample, contributions: Callable[[slice], Array], k: int) -> Array:
    """The covariance (k, k) of the rows' `contributions` (rows, k), taken about zero, under the sampling design.

    With weights w it is sum w^2 x x' / sum w. With C clusters, w x is first summed within each, times C / (C - 1).
    """
    assert sample.rows is not None
    multipliers, clusters = sample.multipliers, sample.clusters
    size = max(CHUNK // k, k)
    roots = np.sqrt(multipliers if sample.sampling is None else multipliers * sample.sampling)
    total = np.zeros((k if clusters is None else clusters.max() + 1, k))
    for start in range(0, len(sample.rows), size):
        part = slice(start, start + size)
        if clusters is None:
            weighted = contributions(part) * roots[part, None]
            total += weighted.T @ weighted
        else:
            np.add.at(total, clusters[part], contributions(part) * multipliers[part, None])
    if clusters is not None:
        n_clusters = len(total)
        total = total.T @ total * n_clusters / (n_clusters - 1)
    return total / multipliers.sum()


def covariance_of_means(sample: Sample, which: Mask) -> Array:
    """The sampling covariance of the means of `which` variables (p,), which every case observes."""
    if sample.rows is None:
        return sample.cov[np.ix_(which, which)] / sample.n_obs
    deviations = _deviations(sample, which)
    return design_covariance(sample, deviations.__getitem__, deviations.shape[1]) / sample.weight


def covariance_with_predictors(sample: Sample, contributions: Callable[[slice], Array], fixed: Mask) -> Array:
    """As `design_covariance`, between k contributions and the x `fixed` predictors: (k, x)."""
    deviations = _deviations(sample, fixed)
    k = contributions(slice(0, 1)).shape[1]
    both = design_covariance(sample, lambda part: np.hstack([contributions(part), deviations[part]]), k + fixed.sum())
    return both[:k, k:]


def _deviations(sample: Sample, which: Mask) -> Array:
    assert sample.rows is not None
    values = sample.rows[:, which]
    return values - sample.multipliers @ values / sample.multipliers.sum()


def _slopes(cov: Array, fixed: Mask) -> Array:
    """The regression of every variable on the fixed ones, (fixed, p)."""
    sd = np.sqrt(cov.diagonal()[fixed, None])
    slopes = np.linalg.lstsq(cov[np.ix_(fixed, fixed)] / (sd * sd.T), cov[fixed] / sd, rcond=1e-14)[0] / sd
    slopes[:, fixed] = np.eye(len(slopes))
    return slopes


def normal_gamma(cov: Array, fixed: Mask, *, means: bool) -> Array:
    """Gamma[ij, kl] = s_ik s_jl + s_il s_jk, and S for the means; less what the `fixed` variables account for."""
    i, j = moment_positions(len(cov), means=means)

    def of(matrix: Array) -> Array:
        M = bordered(matrix, np.zeros(len(matrix)), 1.0)
        return block(M, i, i) * block(M, j, j) + block(M, i, j) * block(M, j, i)

    return of(cov) - of(cov[:, fixed] @ _slopes(cov, fixed)) if fixed.any() else of(cov)


def sample_gamma(sample: Sample, fixed: Mask, *, means: bool, unbiased: bool = False) -> Array:
    """The covariance over cases of their `moment_contributions`. If `unbiased`, with Browne's correction."""
    p = len(sample.variables)
    i, j = moment_positions(p, means=means)
    gamma = design_covariance(sample, moment_contributions(sample, fixed, means=means), len(i))
    if unbiased:  # for the block of the covariances
        assert sample.rows is not None
        n = sample.n_cases
        m = p * (p + 1) // 2  # the number of variances and covariances
        z = sample.rows if sample.kind == "crossproducts" else _deviations(sample, np.ones(p, dtype=bool))
        S = (z.T * sample.multipliers) @ z / sample.multipliers.sum()
        residual_cov = S - S[:, fixed] @ _slopes(S, fixed) if fixed.any() else S
        s = residual_cov[i[:m], j[:m]]
        normal = normal_gamma(S, fixed, means=False) - 2 / (n - 1) * outer(s, s)
        gamma[:m, :m] = n * ((n - 1) * gamma[:m, :m] - normal) / ((n - 2) * (n - 3))
    return gamma


def moment_contributions(sample: Sample, fixed: Mask, *, means: bool) -> Callable[[slice], Array]:
    """A function from a slice of rows to their contributions (rows, k): z_i z_j and z_i, less their means.

    Given `fixed` variables, the same products of the rows' regression on them are subtracted. The rows z are centred,
    except for cross-products. For correlations z is standardized and the product is z_i z_j - r_ij (z_i^2 + z_j^2) / 2.
    Under pairwise deletion a case adds to the moments that it observes, each over its coverage.
    """
    assert sample.rows is not None
    values, p = sample.rows, len(sample.variables)
    shares = sample.multipliers / sample.multipliers.sum()
    mean, sd = column_moments(values, shares)
    origin = 0.0 if sample.kind == "crossproducts" else mean
    unit = sd if sample.kind == "correlation" else 1.0

    def rows_of(part: slice) -> tuple[Array, Array]:
        """z with a 1 appended and 0 where missing, and the indicator of what is observed; both (rows, p + 1)."""
        z = np.column_stack([(values[part] - origin) / unit, np.ones(len(shares[part]))])
        return np.nan_to_num(z), 1.0 - np.isnan(z)

    sums, coverage = np.zeros((2, p + 1, p + 1))
    for part in row_blocks(len(values)):
        z, seen = rows_of(part)
        sums += (z.T * shares[part]) @ z
        coverage += (seen.T * shares[part]) @ seen
    M = sums / coverage  # the mean of z z'
    i, j = moment_positions(p, means=means)
    projection = np.zeros((p + 1, p + 1))  # z @ projection is the regression on the fixed variables
    if fixed.any():
        projection[np.flatnonzero(fixed), :p] = _slopes(M[:p, :p], fixed)
        projection[p, p] = 1
    explained = projection.T @ M @ projection
    is_complete = not np.isnan(values).any()

    def products(rows: Array, centre: Array) -> Array:
        found = moment_products(rows, len(i))
        found -= centre[i, j]
        if sample.kind == "correlation":
            found -= M[i, j] * (rows[:, i] ** 2 + rows[:, j] ** 2 - centre[i, i] - centre[j, j]) / 2
        return found

    def contributions(part: slice) -> Array:
        z, seen = rows_of(part)
        found = products(z, M)
        if not is_complete:
            found *= moment_products(seen, len(i)) / coverage[i, j]
        return found - products(z @ projection, explained) if fixed.any() else found

    return contributions
