"""The statistics that a model implies for ordinal variables, and their derivatives.

An ordinal variable is a normal response cut at thresholds tau. Given fixed predictors x, the responses y have

    slopes B = Sigma_yx Sigma_xx^-1      covariances R = Sigma_yy - B Sigma_xy      intercepts nu = mu_y - B mu_x

which stand in the `swept` bordered matrix in place of Sigma and mu. Data tell only their standardized values, so each
ordinal variable's are multiplied by its scale d: its scale factor (delta), or R_ii^-1/2 (theta). The k statistics are
the swept matrix's moments, and then d (tau - nu) for each threshold. An ordinal variable's diagonal entry is its scale
factor squared times R_ii, which must be 1; that settles whichever of the two is derived.
"""

from functools import cached_property

import numpy as np

from covary.arrays import Array, Mask, bordered, diagonal, outer, times
from covary.model.ram import Cells, RamMoments


def sweep(cov: Array, mean: Array, fixed: Mask) -> tuple[Array, Array]:
    """The swept matrix, and the L for which its derivative is L [[dSigma, dmu], [dmu', 0]] L': (..., p + 1, p + 1)."""
    x, y = np.flatnonzero(fixed), np.flatnonzero(~fixed)
    swept = bordered(cov, mean, 0.0)
    L = np.zeros_like(swept) + np.eye(len(fixed) + 1)
    if len(x):
        inverse = np.linalg.inv(cov[..., x[:, None], x])
        slopes = cov[..., y[:, None], x] @ inverse
        L[..., y[:, None], x] = -slopes
        L[..., x[:, None], x] = inverse
        L[..., -1, x] = -times(inverse, mean[..., x])
        swept = L @ swept @ L.mT
        swept[..., x, :] = swept[..., :, x] = 0
        swept[..., y[:, None], x], swept[..., x[:, None], y] = slopes, slopes.mT
        swept[..., -1, -1] = 0
    return swept, L


def unsweep(swept: Array, cov: Array, mean: Array, fixed: Mask) -> tuple[Array, Array]:
    """The joint covariances (p, p) and means (p,), from a swept matrix and the `fixed` variables' own moments."""
    slopes = np.where(fixed[:, None], np.eye(len(fixed)), swept[:-1, :-1])[:, fixed]
    own = swept[:-1, :-1] * outer(~fixed, ~fixed)
    return own + slopes @ cov[np.ix_(fixed, fixed)] @ slopes.T, swept[:-1, -1] + slopes @ mean[fixed]


class ImpliedStatistics:
    """The k statistics that the model implies for a stack of G groups, as `values` (G, k), and their derivatives."""

    def __init__(self, moments: RamMoments) -> None:
        self.moments, stack = moments, moments.stack
        self.swept, self.L = sweep(moments.sigma, moments.mu, stack.from_sample[0])
        at = stack.ordinal
        self.factor_cells = Cells(at, np.full(len(at), stack.scale_column), stack.n)
        self.factors, self.variances = moments.matrices[:, at, stack.scale_column], diagonal(self.swept)[:, at]
        self.scales = np.ones(self.swept.shape[:-1])
        self.scales[:, at] = np.where(stack.theta_form, self.variances**-0.5, self.factors)
        i, j = stack.moment_positions
        self.on_diagonal = at * (at + 3) // 2
        self.of_mean = stack.p * (stack.p + 1) // 2 + np.arange(stack.p)
        self.multiples = self.scales[:, i] * self.scales[:, j]
        self.multiples[:, self.on_diagonal] = self.factors**2
        self.multiples[:, self.of_mean[at]] = 0  # an ordinal variable's intercept shows only in its thresholds
        cut = stack.thresholds
        thresholds = self.scales[:, cut.u] * (moments.matrices[:, cut.u, cut.v] - self.swept[:, cut.u, -1])
        self.values = np.hstack([self.multiples * self.swept[:, i, j], thresholds])
        self.values[~(self.factors > 0).all(axis=1)] = np.nan

    @cached_property
    def _basis(self) -> Array:
        return self.L @ self.moments.basis

    def jacobian(self, cells: Cells) -> Array:
        """The statistics' derivatives in c cells, (G, k, c): first with the d held, plus the value times d ln d."""
        stack = self.moments.stack
        (i, j), cut = stack.moment_positions, stack.thresholds
        U, V = self._basis.take(cells.u, axis=-1) * cells.s, self._basis.take(cells.v, axis=-1)
        result = np.empty((*self.values.shape, len(cells)))
        for row in range(stack.p + 1):  # the swept matrix's lower triangle, a row at a time to stay in the cache
            first, size = row * (row + 1) // 2, min(row + 1, stack.p)
            part = np.multiply(U[:, row, None], V[:, :size], out=result[:, first : first + size])
            part += V[:, row, None] * U[:, :size]
        swept = result[:, : len(i)]
        result[:, len(i) :] = self.scales[:, cut.u, None] * (_same(cut, cells) - swept[:, self.of_mean[cut.u]])
        swept *= self.multiples[..., None]

        by_scale, by_factor = self._log_scale_jacobians(cells)
        scaling = np.flatnonzero(by_scale.any(axis=(0, 1)) | by_factor.any(axis=(0, 1)))  # the cells that move a d
        by_scale = by_scale[..., scaling]
        relative = np.concatenate([by_scale[:, i] + by_scale[:, j], by_scale[:, cut.u]], axis=1)
        relative[:, self.on_diagonal] = 2 * by_factor[..., scaling]
        result[..., scaling] += self.values[..., None] * relative
        return result

    def _log_scale_jacobians(self, cells: Cells) -> tuple[Array, Array]:
        """The Jacobians of ln d, (G, p + 1, c), 0 unless ordinal; and of the log scale factors, (G, ordinal, c)."""
        stack, basis = self.moments.stack, self._basis[:, self.moments.stack.ordinal]
        by_factor = _same(self.factor_cells, cells) / self.factors[..., None]
        by_variance = -cells.s * basis.take(cells.u, axis=-1) * basis.take(cells.v, axis=-1) / self.variances[..., None]
        by_scale = np.zeros((*self.scales.shape, len(cells)))
        by_scale[:, stack.ordinal] = np.where(stack.theta_form[:, None], by_variance, by_factor)
        return by_scale, by_factor

    def slope(self, weights: Array) -> Array:
        """The derivative of sum_k weights_k statistic_k in [[Sigma, mu], [mu', 0]], as `Discrepancy.slope`."""
        stack = self.moments.stack
        (i, j), at, cut = stack.moment_positions, stack.ordinal, stack.thresholds
        half = np.zeros_like(self.swept)  # of the derivative in the swept matrix
        half[:, i, j] = weights[:, : len(i)] * self.multiples / 2
        half[:, -1] -= weights[:, len(i) :] * self.scales[:, cut.u] / 2 @ np.eye(stack.p + 1)[cut.u]
        through_scales = (weights * self.values) @ self._powers[:, : len(at)]
        half[:, at, at] -= stack.theta_form * through_scales / (4 * self.variances)
        fixed = np.append(stack.from_sample[0], False)
        half[:, outer(fixed, fixed)] = half[:, -1, fixed] = 0  # these entries are constant
        return self.L.mT @ (half + half.mT) @ self.L

    def scale_curvature(self, weights: Array, jacobian: Array) -> Array:
        """What the scales add to the second derivatives of sum_k weights_k statistic_k in the varying cells: (G, c, c).

        A statistic is s = exp(E u) z, where z is linear in the swept matrix and the thresholds, and u holds the
        logarithms of the d and of the scale factors. With U the Jacobian of u, and J (G, k, c) that of s, this is

            X'U + U'X - U'E' diag(w s) E U + U' diag(b E'(w s)) U,       X = E' diag(w) J,

        since the second derivative of each u is b dU dU': b is -1 for a scale factor, and 2 for R_ii^-1/2 (whose
        other part is in `slope`).
        """
        stack, E = self.moments.stack, self._powers
        by_scale, by_factor = self._log_scale_jacobians(stack.cells)
        U, weighted = np.concatenate([by_scale[:, stack.ordinal], by_factor], axis=1), weights * self.values
        b = np.concatenate([np.where(stack.theta_form, 2.0, -1.0), np.full(len(stack.ordinal), -1.0)])
        mixed = ((E.T * weights[:, None]) @ jacobian).mT @ U
        inner = (b * (weighted @ E))[..., None] * np.eye(len(b)) - (E.T * weighted[:, None]) @ E
        return mixed + mixed.mT + U.mT @ inner @ U

    @cached_property
    def _powers(self) -> Array:
        """E (k, 2 ordinal): to what power each statistic has each d, and then each scale factor."""
        stack = self.moments.stack
        (i, j), count = stack.moment_positions, len(stack.ordinal)
        is_ordinal = np.eye(stack.p + 1)[:, stack.ordinal]
        E = np.zeros((self.values.shape[1], 2 * count))
        E[:, :count] = np.concatenate([is_ordinal[i] + is_ordinal[j], is_ordinal[stack.thresholds.u]])
        E[self.on_diagonal] = np.hstack([np.zeros((count, count)), 2 * np.eye(count)])
        return E


def _same(a: Cells, b: Cells) -> Mask:
    return (a.u[:, None] == b.u) & (a.v[:, None] == b.v)
