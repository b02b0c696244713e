"""What a discrepancy function F must supply, for a stack of G groups with p observed variables.

F compares k sample statistics with those that the model implies. By default they are the *moments*: the lower triangle
of S by rows, and then the means if those are modelled. Estimation and inference need only F's value, its slope and its
`metric`, the inner product that turns derivatives into information. All derivatives are those of F / 2.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, block, bordered, diagonal, inverse_and_log_det, outer, weigh
from covary.data.gamma import covariance_with_predictors, moment_contributions
from covary.data.sample import Sample
from covary.errors import Notice
from covary.estimation.metrics import Metric
from covary.model.ram import Cells, RamMoments, RamStack


@dataclass(frozen=True, slots=True, kw_only=True)
class Weights:
    """One group's weight matrix and Gamma, the asymptotic covariance of its sample statistics."""

    matrix: Array | None = None  # (p, p), on both sides of the residual matrix
    vector: Array | None = None  # (k, k), or its diagonal (k,), on the vector of residuals
    gamma: Array | None = None  # (k, k); None where normal theory gives it
    unit: float = 1.0  # the size of F when each residual is one standard deviation
    efficient: bool = True  # if not, standard errors and tests need the sandwich
    warnings: Sequence[Notice] = ()


class Observed:
    """The sample moments of a stack, `cov` (G, p, p) and `mean` (G, p), and its weights."""

    def __init__(self, samples: list[Sample], weights: list[Weights]) -> None:
        self.samples, self.weights = samples, weights
        self.cov = np.array([sample.cov for sample in samples])
        self.mean = np.array([sample.mean for sample in samples])
        self.sd = np.sqrt(np.abs(diagonal(self.cov)))
        self.units = outer(self.sd, self.sd)
        try:
            self.inverse, self.log_det = inverse_and_log_det(self.cov, self.units)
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


class Discrepancy(ABC):
    """F at one point. The constructor raises LinAlgError where F is undefined."""

    value: Array  # F, (G,)
    is_conditional = False  # on the fixed predictors, so that no path can lead to one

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

    def cell_gradient(self) -> Array:
        return self.gradient(self.moments.stack.cells)

    def cell_information(self) -> Array:
        cells = self.moments.stack.cells
        return self.metric.cross(cells, cells)

    def cell_hessian(self) -> Array:
        """F's curvature in the moments, and the moments' own in the cells."""
        return self.second_order() + self.moments.curvature(self.slope)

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

    @property
    def sample_cov(self) -> Array:
        """S, (G, p, p). NaN where unknown."""
        return self.observed.cov

    @property
    def largest_residual(self) -> Array:
        """max |s_ij - sigma_ij| / sqrt(s_ii s_jj), (G,): a sign of a local optimum."""
        return np.abs((self.observed.cov - self.moments.sigma) / self.observed.units).max(axis=(1, 2))

    def residual_summaries(self) -> tuple[Array, Array, Array]:
        """The number of moments, RMR and SRMR, each (G,)."""
        E, e, sd = self.residual_matrices
        p = sd.shape[1]
        count = np.full(len(E), p * (p + 1) / 2 + p * self.moments.stack.mean_structure)
        return count, root_mean_square(E, e, count), root_mean_square(E / outer(sd, sd), e / sd, count)

    def residual_places(self) -> tuple[Index | slice, dict[str, list[str]]]:
        """Which of the k statistics get a row in the table of residuals, and those rows' `lhs`, `op` and `rhs`."""
        stack, (i, j) = self.moments.stack, self.moments.stack.moment_positions
        names, op = np.array([*stack.variables[: stack.p], ""], dtype=object), np.where(i == stack.p, "~1", "~~")
        return slice(None), {"lhs": names[j].tolist(), "op": op.tolist(), "rhs": names[i].tolist()}

    @property
    def unrestricted_deviance(self) -> Array:
        """The unrestricted model's -2 normal log-likelihood per case, (G,): p (ln 2 pi + 1) + ln|S|."""
        observed = self.observed
        log_det = observed.log_det + np.log(diagonal(observed.cov)).sum(axis=1)
        return observed.cov.shape[1] * (np.log(2 * np.pi) + 1) + log_det

    def implied_sample(self, g: int, like: Sample) -> Sample:
        """A sample that group g's model fits exactly, with the variables in the order of `like`."""
        at = np.array([self.moments.stack.position[name] for name in like.variables])
        return replace(like, cov=block(self.moments.sigma[g], at, at), mean=self.moments.mu[g, at])

    @staticmethod
    def start_scales(stack: RamStack, observed: Observed, matrices: Array) -> Array:
        """By what each variable's sample standard deviation is multiplied to give its start value, (G, n).

        `matrices` holds the cells that are known, and NaN elsewhere. Cells that only this function has are filled in.
        """
        return np.ones(matrices.shape[:2])

    def moment_jacobian(self, cells: Cells) -> Array:
        """(G, k, c)."""
        return self.moments.moment_jacobian(cells)

    def second_order(self) -> Array:
        """The observed second derivatives of F / 2 in the moments, between the varying cells: (G, c, c)."""
        return self.cell_information()

    @property
    @abstractmethod
    def moment_weight(self) -> Array:
        """The metric as a matrix over the k moments: (G, k, k), or its diagonal (G, k) if it has no more."""

    @property
    def has_gamma(self) -> bool:
        """If not, normal theory gives the moments' sampling variances, from `normal_cov`."""
        return self.observed.weights[0].gamma is not None

    @property
    def gamma(self) -> Array:
        """The moments' asymptotic covariance, (G, k, k)."""
        return self.observed.gamma

    def weighted_moments_with_predictors(self, g: int) -> Array:
        """W times the asymptotic covariance of group g's moments with the means of its x fixed predictors: (k, x)."""
        stack, sample = self.moments.stack, self.observed.samples[g]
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


def root_mean_square(matrix: Array, vector: Array, count: Array) -> Array:
    """Over the lower triangle of `matrix` (G, p, p) and `vector` (G, p), which are `count` (G,) less those unknown."""
    squares = np.hstack([np.tril(matrix).reshape(len(matrix), -1), vector]) ** 2
    return np.sqrt(np.nansum(squares, axis=1) / (count - np.isnan(squares).sum(axis=1)))
