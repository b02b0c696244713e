"""The ML discrepancy function (Jöreskog 1970), for sample moments S (p, p) and m (p,), and implied Sigma and mu.

With W = Sigma^-1, e = m - mu and E = S - Sigma + e e':

    F = ln|Sigma| - ln|S| + tr(W S) - p + e' W e  =  ln|Sigma| - ln|S| + tr(W E)

    d(F / 2) = -1/2 tr(W E W dSigma) - e' W dmu

F is zero at a perfect fit, and undefined unless Sigma is positive definite. N F is the likelihood-ratio chi-square.
"""

from functools import cached_property

import numpy as np

from covary.arrays import Array, bordered, inverse_and_log_det, outer, times
from covary.estimation.discrepancy import Observed
from covary.estimation.matrix_least_squares import MatrixWeighted
from covary.estimation.metrics import mixed_products
from covary.model.ram import RamMoments


class NormalMisfit:
    """F and its slope, from S - Sigma and W (..., p, p), and e (..., p)."""

    def __init__(self, residual_cov: Array, e: Array, W: Array) -> None:
        self.e, self.W, self.E = e, W, residual_cov + outer(e, e)

    def value(self, log_ratio: Array) -> Array:
        """F, given ln|Sigma| - ln|S|: (...)."""
        return log_ratio + (self.W * self.E).sum(axis=(-2, -1))

    @property
    def slope(self) -> Array:
        """As `Discrepancy.slope`."""
        return -0.5 * bordered(self.W @ self.E @ self.W, times(self.W, self.e), 0.0)


def ml_discrepancy(cov: Array, sigma: Array, e: Array) -> Array:
    """F (G,), for any positive definite S and Sigma (G, p, p), and e (G, p)."""
    sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
    (W, implied), (_, sample) = (inverse_and_log_det(matrix, outer(sd, sd)) for matrix in (sigma, cov))
    return NormalMisfit(cov - sigma, e, W).value(implied - sample)


class MaximumLikelihood(MatrixWeighted):
    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        super().__init__(observed, moments)
        self.weight, log_det = inverse_and_log_det(moments.sigma, observed.units)
        self.misfit = NormalMisfit(observed.cov - moments.sigma, observed.mean - moments.mu, self.weight)
        self.value = self.misfit.value(log_det - observed.log_det)

    @cached_property
    def slope(self) -> Array:
        return self.misfit.slope

    @property
    def normal_cov(self) -> Array:
        return self.moments.sigma

    def second_order(self) -> Array:
        """1/2 tr(W D_i Z D_j'), with D = [dSigma, dmu] and Z = [[2 W (S + e e') W - W, 2 W e], [2 e' W, 2]]."""
        Z = bordered(self.weight, np.zeros_like(self.misfit.e), 2.0) - 4 * self.slope
        return mixed_products(self.moments, self.weight, Z, self.moments.stack.cells)
