"""The score y = 0, 1, ... of an ordinal item: the number of its thresholds t_k that lie below its normal response."""

import numpy as np
from scipy.special import ndtr

from covary.arrays import Array
from covary.inference.item_scores import ItemScore


class OrdinalScore(ItemScore):
    @property
    def parameters(self) -> Array:
        """The thresholds."""
        cells = self.part.stack.thresholds
        own = cells[cells.u == self.position]
        return self.part.moments.matrices[self.g, own.u, own.v]

    @property
    def variance(self) -> float:
        """From E y = sum_k P(y >= k) and E y^2 = sum_k (2k - 1) P(y >= k)."""
        response_mean, response_sd = self.part.moments.a[self.g, self.position], np.sqrt(super().variance)
        above = ndtr((response_mean - np.sort(self.parameters)) / response_sd)
        return float((2 * np.arange(len(above)) + 1) @ above - above.sum() ** 2)

    def expected(self, linear: Array) -> Array:
        """sum_k Phi((linear - t_k) / the residual's standard deviation)."""
        residual_sd = np.sqrt(self.part.moments.P[self.g, self.position, self.position])
        return np.asarray(ndtr((linear[:, None] - self.parameters) / residual_sd).sum(axis=1))
