"""Skewness and kurtosis of raw data, each row counted as often as its frequency.

For N cases of p variables, with standard scores z (p,) and correlations R (p, p):

    skewness = mean z_i^3     kurtosis = mean z_i^4 - 3     squared Mahalanobis distance d^2 = z' R^-1 z

Mardia's multivariate kurtosis compares the mean of d^4 with p (p + 2), its value for normal data; their ratio is the
relative kurtosis. The standard scores use the divisor N, like the fourth moments that they are set against.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covary.arrays import Array
from covary.data.cases import row_blocks
from covary.data.checks import SINGULAR
from covary.data.sample import Sample


@dataclass(frozen=True)
class Deviations:
    """r rows less their means, `values` (r, p), and each row's frequency, `counts` (r,)."""

    values: Array
    counts: Array

    @classmethod
    def of(cls, sample: Sample) -> "Deviations | None":
        """The deviations of a sample's rows; None without raw data."""
        if sample.rows is None:
            return None
        counts = sample.frequencies
        shifted = sample.rows - sample.rows[0]  # so that a constant becomes exactly zero
        return cls(shifted - counts @ shifted / counts.sum(), counts)

    @cached_property
    def n(self) -> np.float64:
        return np.float64(self.counts.sum())

    @cached_property
    def sd(self) -> Array:
        """The standard deviations (p,), with divisor N."""
        return np.sqrt(self.counts @ self.values**2 / self.n)

    @cached_property
    def scores(self) -> Array:
        """z = values / sd, (r, p); NaN for a constant."""
        return self.values / np.where(self.sd > 0, self.sd, np.nan)

    @cached_property
    def correlations(self) -> Array:
        return (self.scores.T * self.counts) @ self.scores / self.n

    def skewness(self, *, biased: bool) -> Array:
        """g1 = mean z^3, or corrected for bias g1 sqrt(N (N - 1)) / (N - 2); (p,)."""
        n, g1 = self.n, self.counts @ self.scores**3 / self.n
        return g1 if biased else g1 * (np.sqrt(n * (n - 1)) / (n - 2) if n > 2 else np.nan)

    def kurtosis(self, *, biased: bool) -> Array:
        """g2 = mean z^4 - 3, or corrected for bias ((N + 1) g2 + 6)(N - 1) / ((N - 2)(N - 3)); (p,)."""
        n, g2 = self.n, self.counts @ self.scores**4 / self.n - 3
        return g2 if biased else ((n + 1) * g2 + 6) * ((n - 1) / ((n - 2) * (n - 3)) if n > 3 else np.nan)

    @cached_property
    def distances(self) -> Array:
        """Squared Mahalanobis distances z' R^-1 z, (r,); NaN if R is singular."""
        R = self.correlations
        if not np.isfinite(R).all() or np.linalg.eigvalsh(R)[0] < SINGULAR:
            return np.full(len(self.values), np.nan)
        return np.einsum("ij,ij->i", self.scores @ np.linalg.inv(R), self.scores)

    @cached_property
    def relative_kurtosis(self) -> float:
        """Mardia's mean fourth power of the distances, over its value p (p + 2) for normal data."""
        p = self.values.shape[1]
        return float(self.counts @ self.distances**2 / (self.n * p * (p + 2)))


def relative_kurtosis(sample: Sample) -> float:
    """As `Deviations.relative_kurtosis`, but with no copy of the rows, since every fit asks for it.

    It is NaN without raw data, or where their covariances are singular.
    """
    if (rows := sample.rows) is None:
        return np.nan
    counts = sample.frequencies
    n, p = counts.sum(), rows.shape[1]
    blocks = row_blocks(len(rows))
    shift = sum(counts[block] @ (rows[block] - rows[0]) for block in blocks) / n

    def deviations() -> Iterator[tuple[Array, Array]]:
        return ((rows[block] - rows[0] - shift, counts[block]) for block in blocks)

    S = np.asarray(sum((values.T * weights) @ values for values, weights in deviations()) / n)
    if not (S.diagonal() > 0).all():
        return np.nan
    sd = np.sqrt(S.diagonal())
    R = S / sd / sd[:, None]
    if not np.isfinite(R).all() or np.linalg.eigvalsh(R)[0] < SINGULAR:
        return np.nan
    inverse = np.linalg.inv(R) / sd / sd[:, None]
    total = sum(weights @ np.einsum("ij,ij->i", values @ inverse, values) ** 2 for values, weights in deviations())
    return float(total / (n * p * (p + 2)))
