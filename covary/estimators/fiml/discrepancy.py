"""The discrepancy function of FIML. A case i that observes the variables o has the deviance

    d_i = |o| ln 2 pi + ln|Sigma_oo| + (x_io - mu_o)' Sigma_oo^-1 (x_io - mu_o)

F is the cases' mean deviance, less that of the unrestricted model. So N F is the likelihood-ratio chi-square.
"""

from functools import cached_property

import numpy as np

from covary.arrays import Array, Mask, bordered, outer
from covary.estimation.discrepancy import Observed
from covary.estimation.metrics import MomentMetric
from covary.estimators.robust_ml.discrepancy import CasewiseLikelihood
from covary.model.ram import RamMoments


class FullInformation(CasewiseLikelihood):
    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        super().__init__(observed, moments)
        self.value = np.array([own.deviance for own in self.likelihoods]) - self.unrestricted_deviance

    @property
    def unrestricted_deviance(self) -> Array:
        return np.array([own.deviance for own in self.cases])

    @cached_property
    def _unknown(self) -> Mask:
        """The sample moments with no estimate, (G, p + 1, p + 1): all of a guess, and pairs never seen together."""
        uncovered = np.array([own.patterns.coverage == 0 for own in self.cases])
        guessed = np.array([not sample.has_unrestricted_model for sample in self.observed.samples])
        return np.pad(uncovered, [(0, 0), (0, 1), (0, 1)]) | guessed[:, None, None]

    @cached_property
    def sample_moments(self) -> Array:
        i, j = self.moments.stack.moment_positions
        return np.where(self._unknown, np.nan, bordered(self.observed.cov, self.observed.mean, 0))[:, i, j]

    @property
    def sample_cov(self) -> Array:
        return np.where(self._unknown[:, :-1, :-1], np.nan, self.observed.cov)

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
