"""The covariance of the cases' scores in the k moments, under the sampling design."""

from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, block, moment_positions, moment_products, outer
from covary.data.gamma import design_covariance
from covary.data.sample import Sample
from covary.estimators.robust_ml.patterns import Likelihood, Patterns


class Scores:
    """The scores of one group's cases: the derivatives of each case's log-likelihood in the moments.

    A fit needs their covariance K at its own moments, at the baseline's and at the unrestricted ones.

    Complete rows are read only once for all of these, if they are many: every score is then linear in the products of
    a row's values, so the covariance Q of those products gives any other as C Q C'.
    """

    def __init__(self, sample: Sample, patterns: Patterns) -> None:
        self.sample, self.patterns, self.p = sample, patterns, len(patterns.sd)
        self.k = self.p * (self.p + 3) // 2
        self.traces: dict[bytes, float] = {}  # the unrestricted model's tr(A^-1 K), by the moments that it covers

    def covariance(self, likelihood: Likelihood, at: Index) -> Array:
        """The scores' covariance K, for the moments `at`: (len(at), len(at))."""
        if self.patterns.missing.any() or len(self.patterns.which) < 2 * self.k:
            return block(design_covariance(self.sample, likelihood.scores, self.k), at, at)
        # A row is z = R u, so (y, 1) = B u with B = [Y, last unit vector]' R; and W_ij is W_ij times the product 1 * 1.
        root, products = self._whitened
        B = np.vstack([likelihood.Y[0].T @ root, root[-1]])
        i, j = (side[at] for side in moment_positions(self.p, means=True))
        a, b = np.tril_indices(self.p + 1)
        C = (block(B, i, a) * block(B, j, b) + block(B, i, b) * block(B, j, a)) * np.where(a == b, 0.5, 1.0)
        C[:, -1] -= np.vstack([likelihood.W[0], np.zeros(self.p)])[i, j]
        return C @ products @ C.T * outer(likelihood.factors[at], likelihood.factors[at])

    @cached_property
    def _whitened(self) -> tuple[Array, Array]:
        """R (p + 1, p + 1), which makes u uncorrelated so that Q loses no precision; and Q (k + 1, k + 1)."""
        root = np.eye(self.p + 1)
        root[:-1, :-1] = np.linalg.cholesky(self.patterns.sums[0, :-1, :-1] + 1e-12 * np.eye(self.p))
        whiten = np.linalg.inv(root).T
        return root, design_covariance(
            self.sample, lambda part: moment_products(self.patterns.z(part) @ whiten, self.k + 1), self.k + 1
        )
