"""Standard errors and confidence intervals of k statistics, from their values in the replicates.

The bootstrap gives B `draws`, (B, k). The jackknife gives the `deleted` values, (U, k): a row for each of the U units
(see `design.py`) that is left out in turn. NaN marks a statistic that is undefined in a replicate.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from covary.arrays import Array

TIE = 1e-6  # in standard errors: a draw this near the estimate equals it, as on a bound


def bootstrap_standard_errors(draws: Array) -> Array:
    """The standard deviations (k,) of `draws` (B, k), with divisor B - 1."""
    count = np.isfinite(draws).sum(axis=0)
    return np.sqrt(np.nansum((draws - np.nansum(draws, axis=0) / count) ** 2, axis=0) / np.maximum(count - 1, 0))


@np.errstate(all="ignore")
def bootstrap_interval(
    estimate: Array, draws: Array, confidence: float, *, corrected: bool, acceleration: Array | float = 0.0
) -> Array:
    """The limits (2, k): quantiles of `draws` (B, k) at Phi(z), where z are the normal limits, or if `corrected` at

        Phi(z0 + (z0 + z) / (1 - a (z0 + z)))        z0 = Phi^-1(the share of draws below the estimate)

    Ties count half. There is no interval if all the draws lie on one side, or if the denominator is not positive.
    """
    count = np.isfinite(draws).sum(axis=0)
    z = ndtri((1 + confidence) / 2) * np.array([[-1.0], [1.0]]) * np.ones(len(estimate))
    if corrected:
        tie = TIE * bootstrap_standard_errors(draws)
        z0 = ndtri(((draws < estimate - tie).sum(axis=0) + (draws <= estimate + tie).sum(axis=0)) / (2 * count))
        denominator = 1 - acceleration * (z0 + z)
        z = np.where((denominator > 0).all(axis=0), z0 + (z0 + z) / denominator, np.nan)
    position = np.nan_to_num(ndtr(z)) * np.maximum(count - 1, 0)
    ordered = np.sort(draws, axis=0)  # NaN comes last
    below, above = (np.take_along_axis(ordered, f(position).astype(np.intp), axis=0) for f in (np.floor, np.ceil))
    return np.where(np.isnan(z), np.nan, below + (above - below) * (position % 1))


def influences(deleted: Array, counts: Array, strata: list[slice]) -> tuple[Array, Array]:
    """u = (n - 1) / n (the stratum's mean - the value without the unit), (U, k); and n, the stratum's cases, (U,).

    `deleted` (U, k) are the values with one case of each unit left out, and `counts` (U,) the units' cases.
    """
    u, sizes = np.empty_like(deleted), np.empty(len(counts))
    for stratum in strata:
        n = sizes[stratum] = float(counts[stratum].sum())
        u[stratum] = (n - 1) / n * (counts[stratum] @ deleted[stratum] / n - deleted[stratum])
    return u, sizes


def jackknife_deviations(deleted: Array, counts: Array, strata: list[slice]) -> Array:
    """D (U, k), for which the covariance is D'D = sum over strata of (n - 1) / n sum (value - mean)(value - mean)'."""
    u, n = influences(deleted, counts, strata)
    return u * np.sqrt(counts * n / (n - 1))[:, None]


def jackknife_acceleration(deleted: Array, counts: Array, strata: list[slice]) -> Array:
    """a = sum u^3 / (6 (sum u^2)^1.5) over all cases, (k,); 0 for a statistic that no deletion moves."""
    u = influences(deleted, counts, strata)[0]
    u = u / np.maximum(np.sqrt(counts @ (u * u)), 1e-300)
    return counts @ (u * u * u) / 6
