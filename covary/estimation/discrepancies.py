"""Discrepancy functions of a stack of G groups. Derivatives are those of F / 2."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from covary.arrays import Array, bordered, diagonal, outer, times, weigh
from covary.data.gamma import covariance_with_predictors, moment_contributions
from covary.data.patterns import Patterns
from covary.data.sample import Sample
from covary.estimation.metrics import Metric, MomentMetric, NormalMetric, mixed_products, normal_weight
from covary.estimation.weights import Weights
from covary.model.ram import Cells, RamMoments


class Observed:
    """The sample moments of a stack, `cov` (G, p, p) and `mean` (G, p), and its weights."""

    def __init__(self, samples: list[Sample], weights: list[Weights]) -> None:
        self.samples, self.weights = samples, weights
        self.cov = np.array([sample.cov for sample in samples])
        self.mean = np.array([sample.mean for sample in samples])
        self.sd = np.sqrt(np.abs(diagonal(self.cov)))
        self.units = outer(self.sd, self.sd)
        try:
            self.inverse, self.log_det = self.invert(self.cov)
            self.regular = bool((diagonal(self.inverse) * self.sd**2 < 1e12).all())
        except np.linalg.LinAlgError:
            self.regular = False
        if not self.regular:  # least squares allows that, and start values need only some weight
            self.inverse, self.log_det = np.eye(self.sd.shape[1]) / self.units, np.full(len(samples), np.nan)

    @cached_property
    def matrix_weight(self) -> Array:
        return np.array([weights.matrix for weights in self.weights])

    @cached_property
    def vector_weight(self) -> Array:
        return np.array([weights.vector for weights in self.weights])

    @cached_property
    def gamma(self) -> Array:
        return np.array([weights.gamma for weights in self.weights])

    @cached_property
    def patterns(self) -> list[Patterns]:
        return [weights.patterns for weights in self.weights if weights.patterns]

    @cached_property
    def deviances(self) -> Array:
        return np.array([weights.deviance for weights in self.weights])

    def invert(self, matrix: Array) -> tuple[Array, Array]:
        """The inverse, and ln|matrix / units|. Raises LinAlgError unless every matrix is positive definite."""
        scaled = matrix / self.units
        log_det = 2 * np.log(diagonal(np.linalg.cholesky(scaled))).sum(axis=-1)
        inverse = np.linalg.inv(scaled)
        return (inverse + inverse.mT) / (2 * self.units), log_det


class Discrepancy(ABC):
    """F at one point. The constructor raises LinAlgError where F is undefined."""

    value: Array  # F, (G,)
    has_gamma = False  # if true, `gamma` is there even where the weights hold none
    is_ram = True  # the moments are Sigma and mu themselves

    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        self.observed, self.moments = observed, moments

    @property
    @abstractmethod
    def slope(self) -> Array:
        """(G, p + 1, p + 1), such that d(F / 2) = tr(slope [[dSigma, dmu], [dmu', 0]])."""

    @property
    @abstractmethod
    def metric(self) -> Metric:
        """The expected second derivatives of F / 2 in the moments."""

    def gradient(self, cells: Cells) -> Array:
        """(G, c)."""
        return self.moments.gradient(self.slope, cells)

    @cached_property
    def sample_moments(self) -> Array:
        """(G, k)."""
        i, j = self.moments.stack.moment_positions
        return bordered(self.observed.cov, self.observed.mean, 0)[:, i, j]

    @cached_property
    def implied_moments(self) -> Array:
        i, j = self.moments.stack.moment_positions
        return bordered(self.moments.sigma, self.moments.mu, 0)[:, i, j]

    @property
    def residual_matrices(self) -> tuple[Array, Array, Array]:
        """S - Sigma (G, p, p), m - mu (G, p), and the sample standard deviations (G, p). NaN where unknown."""
        return self.observed.cov - self.moments.sigma, self.observed.mean - self.moments.mu, self.observed.sd

    def moment_jacobian(self, cells: Cells) -> Array:
        """(G, k, c)."""
        return self.moments.moment_jacobian(cells)

    def second_order(self) -> Array:
        """The observed second derivatives of F / 2 in the moments, between the varying cells: (G, c, c)."""
        cells = self.moments.stack.cells
        return self.metric.cross(cells, cells)

    @property
    @abstractmethod
    def moment_weight(self) -> Array:
        """The metric as a matrix over the k moments: (G, k, k), or its diagonal (G, k) if it has no more."""

    @property
    def gamma(self) -> Array:
        """The moments' asymptotic covariance, (G, k, k), where normal theory is not assumed."""
        return self.observed.gamma

    def weighted_moments_with_predictors(self, g: int) -> Array:
        """W times the asymptotic covariance of group g's moments with the means of its x fixed predictors: (k, x)."""
        stack, sample = self.moments.stack, self.observed.samples[g]
        cross = self.observed.weights[g].with_predictors
        if cross is None:
            contributions = moment_contributions(sample, stack.from_sample[g], means=stack.mean_structure)
            cross = covariance_with_predictors(sample, contributions, stack.from_sample[g])
        return weigh(self.moment_weight[g], cross)

    @property
    def normal_cov(self) -> Array:
        """The covariances (G, p, p) that give Gamma where normal theory is assumed."""
        return self.observed.cov

    @property
    @abstractmethod
    def gfi(self) -> Array:
        """1 - the weighted size of the residuals over that of the sample moments, (G,)."""


class _MatrixWeighted(Discrepancy):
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
        """The size of (S, m) is tr((W S)^2) + m' W m."""

        def size(matrix: Array, vector: Array) -> Array:
            weighted = self.weight @ matrix
            return (weighted * weighted.mT).sum(axis=(1, 2)) + (vector * times(self.weight, vector)).sum(axis=1)

        cov, mean = self.observed.cov, self.observed.mean
        return 1 - size(cov - self.moments.sigma, mean - self.moments.mu) / size(cov, mean)


class MaximumLikelihood(_MatrixWeighted):
    """F = ln|Sigma| - ln|S| + tr(W S) - p + e' W e, with W = Sigma^-1 and e = m - mu."""

    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        super().__init__(observed, moments)
        self.weight, log_det = observed.invert(moments.sigma)
        self.error = observed.mean - moments.mu
        self.residual = observed.cov - moments.sigma + outer(self.error, self.error)
        self.value = log_det - observed.log_det + (self.weight * self.residual).sum(axis=(-2, -1))

    @cached_property
    def slope(self) -> Array:
        W = self.weight
        return -0.5 * bordered(W @ self.residual @ W, times(W, self.error), 0.0)

    @property
    def normal_cov(self) -> Array:
        return self.moments.sigma

    def second_order(self) -> Array:
        """1/2 tr(W D_i Z D_j'), with D = [dSigma, dmu] and Z = [[2 W (S + e e') W - W, 2 W e], [2 e' W, 2]]."""
        Z = bordered(self.weight, np.zeros_like(self.error), 2.0) - 4 * self.slope
        return mixed_products(self.moments, self.weight, Z, self.moments.stack.cells)


class GeneralizedLeastSquares(_MatrixWeighted):
    """F = 1/2 tr((W (S - Sigma))^2) + e' W e, with W = S^-1 and e = m - mu. Defined for any Sigma."""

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
    """The same with any W: the identity for OLS."""

    def _weight(self, observed: Observed) -> Array:
        return observed.matrix_weight


class MomentLeastSquares(Discrepancy):
    """F = r' W r, for the residuals r (G, k) of the distinct moments: WLS, DWLS and ULS."""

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
