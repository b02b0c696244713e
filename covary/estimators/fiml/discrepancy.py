"""Maximum likelihood case by case: FIML for incomplete rows, and the scores behind MLR."""

from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, Mask, block, bordered, moment_positions, outer, scaled_inverse
from covary.data.gamma import covariance_with_predictors
from covary.data.patterns import Likelihood
from covary.estimation.discrepancies import MaximumLikelihood, Observed
from covary.estimation.metrics import MomentMetric
from covary.model.ram import RamMoments


class CasewiseLikelihood(MaximumLikelihood):
    """ML whose Gamma is A^-1 K A^-1, with A the expected information and K the covariance of the cases' scores."""

    has_gamma = True

    @cached_property
    def likelihoods(self) -> list[Likelihood]:
        groups = zip(self.observed.patterns, self.moments.sigma, self.moments.mu, strict=True)
        return [patterns.at(sigma, mu) for patterns, sigma, mu in groups]

    @cached_property
    def estimated(self) -> list[Index]:
        """Each group's moments that are modelled, observed in some case, and not fixed at their sample values."""
        stack = self.moments.stack
        i, j = moment_positions(stack.p, means=stack.mean_structure)
        pairs = zip(self.observed.patterns, stack.from_sample, strict=True)
        covered = ((patterns.coverage[np.where(i < stack.p, i, j), j] > 0, fixed) for patterns, fixed in pairs)
        return [np.flatnonzero(seen & ~(np.append(fixed, True)[i] & fixed[j])) for seen, fixed in covered]

    def score_covariance(self, g: int, likelihood: Likelihood) -> Array:
        """K of the group at position g, over its `estimated` moments."""
        scores = self.observed.weights[g].scores
        assert scores
        return scores.covariance(likelihood, self.estimated[g])

    @cached_property
    def gamma(self) -> Array:
        gamma = np.zeros_like(self.moment_weight)
        for g, (likelihood, at) in enumerate(zip(self.likelihoods, self.estimated, strict=True)):
            found = scaled_inverse(block(self.moment_weight[g], at, at))
            if not self.observed.weights[g].efficient:
                found = found @ self.score_covariance(g, likelihood) @ found
            gamma[g][np.ix_(at, at)] = found
        return gamma

    def weighted_moments_with_predictors(self, g: int) -> Array:
        """A case's weighted moments are its scores."""
        fixed = self.moments.stack.from_sample[g]
        return covariance_with_predictors(self.observed.samples[g], self.likelihoods[g].scores, fixed)

    def saturated_trace(self) -> float:
        """The sum over groups of tr(A^-1 K) at the unrestricted moments, where A is the observed information."""
        total = 0.0
        for g, (sample, at) in enumerate(zip(self.observed.samples, self.estimated, strict=True)):
            scores = self.observed.weights[g].scores
            assert scores
            if sample.is_guess:
                return np.nan
            if (key := at.tobytes()) not in scores.traces:  # the baseline model asks for the same
                likelihood = scores.patterns.at(sample.cov, sample.mean)
                bread = scaled_inverse(block(likelihood.information(observed=True), at, at))
                scores.traces[key] = float((bread * scores.covariance(likelihood, at)).sum())
            total += scores.traces[key]
        return total


class FullInformation(CasewiseLikelihood):
    """F is the mean deviance of the cases' observed values, less that of the unrestricted model."""

    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        super().__init__(observed, moments)
        self.value = np.array([own.deviance for own in self.likelihoods]) - observed.deviances

    @cached_property
    def _unknown(self) -> Mask:
        """The sample moments with no estimate, (G, p + 1, p + 1): all of a guess, and pairs never seen together."""
        uncovered = np.array([patterns.coverage == 0 for patterns in self.observed.patterns])
        guessed = np.array([sample.is_guess for sample in self.observed.samples])
        return np.pad(uncovered, [(0, 0), (0, 1), (0, 1)]) | guessed[:, None, None]

    @cached_property
    def sample_moments(self) -> Array:
        i, j = self.moments.stack.moment_positions
        return np.where(self._unknown, np.nan, bordered(self.observed.cov, self.observed.mean, 0))[:, i, j]

    @property
    def residual_matrices(self) -> tuple[Array, Array, Array]:
        E, e, sd = super().residual_matrices
        return np.where(self._unknown[:, :-1, :-1], np.nan, E), np.where(self._unknown[:, -1, :-1], np.nan, e), sd

    @property
    def gfi(self) -> Array:
        return np.where(self._unknown.any(axis=(1, 2)), np.nan, super().gfi)

    @cached_property
    def metric(self) -> MomentMetric:
        return MomentMetric(self.moment_jacobian, self.moment_weight)

    @cached_property
    def slope(self) -> Array:
        return np.array([likelihood.slope for likelihood in self.likelihoods])

    @cached_property
    def moment_weight(self) -> Array:
        weight = np.array([likelihood.information(observed=False) for likelihood in self.likelihoods])
        for own, at in zip(weight, self.estimated, strict=True):
            kept = np.isin(np.arange(len(own)), at)
            own *= outer(kept, kept)
        return weight

    def second_order(self) -> Array:
        weight = np.array([likelihood.information(observed=True) for likelihood in self.likelihoods])
        return MomentMetric(self.moment_jacobian, weight).cross(cells := self.moments.stack.cells, cells)
