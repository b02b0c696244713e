"""Least squares with one weight matrix W on both sides of the residual matrix.

    F = 1/2 tr((W (S - Sigma))²) + e' W e,       e = m - mu

It is defined for any Sigma, positive definite or not. So besides being the GLS and OLS estimators' function, it serves
every estimator for start values and for the test of nesting (Cudeck, Klebe and Henly 1993).
"""

from functools import cached_property

from covary.arrays import Array, bordered, times
from covary.estimation.discrepancy import Discrepancy, Observed
from covary.estimation.metrics import Metric, NormalMetric, normal_weight
from covary.model.ram import RamMoments


class MatrixWeighted(Discrepancy):
    """A discrepancy that weights the residual matrix on both sides by W, (G, p, p)."""

    weight: Array

    @cached_property
    def metric(self) -> Metric:
        return NormalMetric(self.moments.basis, self.weight)

    @cached_property
    def moment_weight(self) -> Array:
        return normal_weight(self.weight, *self.moments.stack.moment_positions)

    @property
    def gfi(self) -> Array:
        """1 - the residuals' size over the sample moments', where that of (S, m) is tr((W S)^2) + m' W m."""

        def size(matrix: Array, vector: Array) -> Array:
            weighted = self.weight @ matrix
            return (weighted * weighted.mT).sum(axis=(1, 2)) + (vector * times(self.weight, vector)).sum(axis=1)

        cov, mean = self.observed.cov, self.observed.mean
        return 1 - size(cov - self.moments.sigma, mean - self.moments.mu) / size(cov, mean)


class GeneralizedLeastSquares(MatrixWeighted):
    """GLS, whose weight is W = S^-1."""

    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        super().__init__(observed, moments)
        self.weight = self._weight(observed)
        self.error = observed.mean - moments.mu
        self.weighted = self.weight @ (observed.cov - moments.sigma)
        covariance_part = (self.weighted * self.weighted.mT).sum(axis=(-2, -1)) / 2
        self.value = covariance_part + (self.error * times(self.weight, self.error)).sum(axis=-1)

    @cached_property
    def slope(self) -> Array:
        return -0.5 * bordered(self.weighted @ self.weight, times(self.weight, self.error), 0.0)

    def _weight(self, observed: Observed) -> Array:
        return observed.inverse


class MatrixLeastSquares(GeneralizedLeastSquares):
    """The same function with the W of each group's `Weights`: the identity for OLS."""

    def _weight(self, observed: Observed) -> Array:
        return observed.matrix_weight
