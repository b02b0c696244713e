"""Gamma: N times the sampling covariance of a group's k moments (S's lower triangle by rows, then any means)."""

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
    multipliers, clusters, size = sample.multipliers, sample.clusters, max(CHUNK // k, k)
    roots = np.sqrt(multipliers if sample.sampling is None else multipliers * sample.sampling)
    total = np.zeros((k if clusters is None else clusters.max() + 1, k))
    for start in range(0, len(sample.rows), size):
        part = slice(start, start + size)
        if clusters is None:
            weighted = contributions(part) * roots[part, None]
            total += weighted.T @ weighted
        else:
            np.add.at(total, clusters[part], contributions(part) * multipliers[part, None])
    return (total if clusters is None else total.T @ total * len(total) / (len(total) - 1)) / multipliers.sum()


def covariance_of_means(sample: Sample, which: Mask) -> Array:
    """The sampling covariance of the means of `which` variables (p,), which every case observes."""
    if sample.rows is None:
        return sample.cov[np.ix_(which, which)] / sample.n_obs
    deviations = _deviations(sample, which)
    return design_covariance(sample, deviations.__getitem__, deviations.shape[1]) / sample.weight


def covariance_with_predictors(sample: Sample, contributions: Callable[[slice], Array], fixed: Mask) -> Array:
    """As `design_covariance`, between k contributions and the x `fixed` predictors: (k, x)."""
    deviations, k = _deviations(sample, fixed), contributions(slice(0, 1)).shape[1]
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
        n, m, z = sample.n_cases, p * (p + 1) // 2, sample.rows
        if sample.kind != "crossproducts":
            z = _deviations(sample, np.ones(p, dtype=bool))
        S = (z.T * sample.multipliers) @ z / sample.multipliers.sum()
        centre = (S - S[:, fixed] @ _slopes(S, fixed) if fixed.any() else S)[i[:m], j[:m]]
        normal = normal_gamma(S, fixed, means=False) - 2 / (n - 1) * outer(centre, centre)
        gamma[:m, :m] = n * ((n - 1) * gamma[:m, :m] - normal) / ((n - 2) * (n - 3))
    return gamma


def moment_contributions(sample: Sample, fixed: Mask, *, means: bool) -> Callable[[slice], Array]:
    """What gives some rows' z_i z_j and z_i, less their means, for centred rows z: (rows, k).

    Given `fixed` variables, the same products of the rows' regression on them are taken off first. For correlations,
    z is standardized and the product is z_i z_j - r_ij (z_i^2 + z_j^2) / 2. For cross-products z is not centred.
    Under pairwise deletion a case adds to the moments that it observes, each over its coverage.
    """
    assert sample.rows is not None
    values, shares, p = sample.rows, sample.multipliers / sample.multipliers.sum(), len(sample.variables)
    mean, sd = column_moments(values, shares)
    origin, unit = 0.0 if sample.kind == "crossproducts" else mean, sd if sample.kind == "correlation" else 1.0

    def rows_of(part: slice) -> tuple[Array, Array]:
        """z with 0 where missing, and 1 where it is not; each with a 1 appended."""
        z = np.column_stack([(values[part] - origin) / unit, np.ones(len(shares[part]))])
        return np.nan_to_num(z), 1.0 - np.isnan(z)

    sums, coverage = np.zeros((2, p + 1, p + 1))
    for part in row_blocks(len(values)):
        z, seen = rows_of(part)
        sums, coverage = sums + (z.T * shares[part]) @ z, coverage + (seen.T * shares[part]) @ seen
    M, (i, j) = sums / coverage, moment_positions(p, means=means)
    through = np.zeros((p + 1, p + 1))  # z @ through is the regression on the fixed variables
    if fixed.any():
        through[np.flatnonzero(fixed), :p], through[p, p] = _slopes(M[:p, :p], fixed), 1
    explained, is_complete = through.T @ M @ through, not np.isnan(values).any()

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
        return found - products(z @ through, explained) if fixed.any() else found

    return contributions
