"""Least squares on the vector r (k,) of the distinct moments' residuals, with a weight matrix W (k, k):

    F = r' W r          d(F / 2) = -r' W J d(theta)          information = J' W J

J is the implied moments' Jacobian. W is Gamma^-1 for WLS, diag(Gamma)^-1 for DWLS, and the identity for ULS.
"""

from functools import cached_property

import numpy as np

from covary.arrays import Array, weigh
from covary.estimation.discrepancy import Discrepancy, Observed
from covary.estimation.metrics import Metric, MomentMetric
from covary.model.ram import RamMoments


class MomentLeastSquares(Discrepancy):
    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        super().__init__(observed, moments)
        residual = self.sample_moments - self.implied_moments
        self.weighted = weigh(self.moment_weight, residual[..., None])[..., 0]
        self.value = (residual * self.weighted).sum(axis=1)

    @cached_property
    def metric(self) -> Metric:
        return MomentMetric(self.moment_jacobian, self.moment_weight)

    @property
    def moment_weight(self) -> Array:
        return self.observed.vector_weight

    @cached_property
    def slope(self) -> Array:
        i, j = self.moments.stack.moment_positions
        half = np.zeros((len(self.value), self.moments.stack.p + 1, self.moments.stack.p + 1))
        half[:, i, j] = -self.weighted / 2
        return half + half.mT

    @property
    def gfi(self) -> Array:
        sample = self.sample_moments
        return 1 - self.value / (sample * weigh(self.moment_weight, sample[..., None])[..., 0]).sum(axis=1)
