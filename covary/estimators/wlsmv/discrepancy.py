"""Least squares on thresholds, slopes, and polychoric and polyserial correlations: F = r' W r.

`statistics.py` estimates those from the data, and `implied.py` derives them from the model.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covary.arrays import Array, Index, block, outer, times, weigh
from covary.data.sample import Sample
from covary.estimation.discrepancy import Observed, Weights, root_mean_square
from covary.estimation.metrics import mixed_products
from covary.estimators.least_squares.discrepancy import MomentLeastSquares
from covary.estimators.wlsmv.implied import ImpliedStatistics, sweep, unsweep
from covary.model.ram import Cells, RamMoments, RamStack


@dataclass(frozen=True, slots=True, kw_only=True)
class OrdinalWeights(Weights):
    with_predictors: Array | None  # Gamma between the k statistics and the means of x fixed predictors, (k, x)


class OrdinalLeastSquares(MomentLeastSquares):
    is_conditional = True

    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        self.ordinal = ImpliedStatistics(moments)
        self._latest: tuple[Cells, Array] | None = None
        super().__init__(observed, moments)

    @cached_property
    def sample_moments(self) -> Array:
        stack, observed = self.moments.stack, self.observed
        i, j = stack.moment_positions
        swept = sweep(observed.cov, observed.mean, stack.from_sample[0])[0]
        return np.hstack([swept[:, i, j], np.array([sample.thresholds for sample in observed.samples])])

    @cached_property
    def implied_moments(self) -> Array:
        return self.ordinal.values

    @cached_property
    def _own_jacobian(self) -> Array:
        return self.ordinal.jacobian(self.moments.stack.cells)

    def moment_jacobian(self, cells: Cells) -> Array:
        """The latest is kept, as a robust LM test asks for the same cells four times."""
        if cells is self.moments.stack.cells:
            return self._own_jacobian
        if self._latest is None or self._latest[0] is not cells:
            self._latest = cells, self.ordinal.jacobian(cells)
        return self._latest[1]

    def gradient(self, cells: Cells) -> Array:
        return -times(self.moment_jacobian(cells).mT, self.weighted)

    @cached_property
    def slope(self) -> Array:
        return self.ordinal.slope(-self.weighted)

    def second_order(self) -> Array:
        """J'W J, and the curvature of the statistics in Sigma, mu, the thresholds and the scale factors.

        The swept matrix's second derivative in the changes D_a and D_b is -L (D_a K D_b + D_b K D_a) L', where K is
        the inverse of the fixed predictors' covariances, padded with zeros.
        """
        stack = self.moments.stack
        found = super().second_order() + self.ordinal.scale_curvature(-self.weighted, self._own_jacobian)
        if (fixed := stack.from_sample[0]).any():
            K = self.ordinal.L[:, :-1, :-1] * outer(fixed, fixed)
            found -= 4 * mixed_products(self.moments, K, self.slope, stack.cells)
        return found

    @property
    def residual_matrices(self) -> tuple[Array, Array, Array]:
        """The responses' residual covariances and intercepts given the predictors, and their sample sd."""
        stack, size = self.moments.stack, len(self.value)
        (i, j), y = stack.moment_positions, np.flatnonzero(~stack.from_sample[0])
        residual, sample = np.zeros((2, size, stack.p + 1, stack.p + 1))
        residual[:, i, j] = residual[:, j, i] = (self.sample_moments - self.implied_moments)[:, : len(i)]
        sample[:, i, j] = self.sample_moments[:, : len(i)]
        return residual[:, y[:, None], y], residual[:, y, -1], np.sqrt(sample[:, y, y])

    @property
    def gfi(self) -> Array:
        sample = self.sample_moments.copy()
        sample[:, self.ordinal.on_diagonal] = 0
        return 1 - self.value / (sample * weigh(self.moment_weight, sample[..., None])[..., 0]).sum(axis=1)

    @property
    def largest_residual(self) -> Array:
        """Sigma is not on the polychorics' scale, so this sign of a local optimum is not used."""
        return np.zeros(len(self.value))

    def residual_summaries(self) -> tuple[Array, Array, Array]:
        """Only the residuals off the diagonal count, but the divisor is p (p + 1) / 2, as in lavaan 0.7."""
        stack = self.moments.stack
        if not len(stack.ordinal):
            return super().residual_summaries()
        E, e, sd = self.residual_matrices
        p, E, e = sd.shape[1], np.tril(E, -1), np.zeros_like(e)
        count = np.full(len(E), p * (p + 1) / 2)
        statistics = count + p - 2 * len(stack.ordinal) + len(stack.thresholds) + p * (stack.p - p)
        return statistics, root_mean_square(E, e, count), root_mean_square(E / outer(sd, sd), e, count)

    def residual_places(self) -> tuple[Index | slice, dict[str, list[str]]]:
        """Slopes stand where covariances with a fixed predictor would. A response has no mean and no variance."""
        stack, cut = self.moments.stack, self.moments.stack.thresholds
        (i, j), fixed = stack.moment_positions, np.append(stack.from_sample[0], False)
        names = np.array([*stack.variables[: stack.p], ""], dtype=object)
        is_mean = i == stack.p
        lhs, rhs = names[np.where(fixed[j], i, j)], names[np.where(fixed[j], j, i)]
        op = np.select([fixed[i] | fixed[j], is_mean], ["~", "~1"], "~~")
        constant = (fixed[j] & (fixed[i] | is_mean)) | (np.isin(j, stack.ordinal) & ((i == j) | is_mean))
        kept = np.flatnonzero(np.append(~constant, np.ones(len(cut), dtype=bool)))
        columns = {
            "lhs": [*lhs, *names[cut.u]],
            "op": op.tolist() + ["|"] * len(cut),
            "rhs": [*rhs, *(f"t{t}" for t in cut.threshold_number)],
        }
        return kept, {key: [column[k] for k in kept] for key, column in columns.items()}

    def implied_sample(self, g: int, like: Sample) -> Sample:
        """The responses' covariances, means and thresholds are standardized as a sample has them."""
        stack, values = self.moments.stack, self.implied_moments[g]
        i, j = stack.moment_positions
        swept = np.zeros((stack.p + 1, stack.p + 1))
        swept[i, j] = swept[j, i] = values[: len(i)]
        cov, mean = unsweep(swept, self.moments.sigma[g], self.moments.mu[g], stack.from_sample[g])
        at = np.array([stack.position[name] for name in like.variables])
        thresholds = np.concatenate([values[len(i) :][stack.thresholds.u == variable] for variable in at])
        return replace(like, cov=block(cov, at, at), mean=mean[at], thresholds=thresholds)

    def weighted_moments_with_predictors(self, g: int) -> Array:
        weights = self.observed.weights[g]
        assert isinstance(weights, OrdinalWeights)
        assert weights.with_predictors is not None
        return weigh(self.moment_weight[g], weights.with_predictors)

    @staticmethod
    def start_scales(stack: RamStack, observed: Observed, matrices: Array) -> Array:
        """A response's unit comes from its scale factor (delta) or its residual variance (theta)."""
        at, cut, scales = stack.ordinal, stack.thresholds, np.ones(matrices.shape[:2])
        correlations = (observed.cov / observed.units)[:, at] - np.eye(stack.p)[at]
        explained = np.abs(correlations).max(axis=2)  # roughly
        residual = np.nan_to_num(matrices[:, at, at], nan=1.0)
        by_variance = np.sqrt(np.where(residual > 0, residual, 1.0) / np.maximum(1 - explained, 0.2))
        by_factor = 1 / np.nan_to_num(matrices[:, at, stack.scale_column], nan=1.0)
        scales[:, at] = np.where(stack.theta_form, by_variance, by_factor)
        matrices[:, at, stack.scale_column] = 1 / scales[:, at]
        matrices[:, cut.u, cut.v] = np.array([sample.thresholds for sample in observed.samples]) * scales[:, cut.u]
        return scales
