"""Least squares on thresholds, slopes, and polychoric and polyserial correlations."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from covary.arrays import Array, moment_positions, outer, times, weigh
from covary.data.gamma import covariance_with_predictors, design_covariance
from covary.data.sample import Sample
from covary.estimation.discrepancies import MomentLeastSquares, Observed
from covary.estimation.metrics import mixed_products
from covary.estimation.weights import Weights, inverse_weights, moment_names
from covary.estimators.wlsmv.implied import OrdinalMoments, sweep, unsweep
from covary.estimators.wlsmv.statistics import ordinal_moments
from covary.model.ram import Cells, RamMoments
from covary.model.table import GroupModel
from covary.schemas.options import Options


def ordinal_statistics(sample: Sample, model: GroupModel, options: Options) -> tuple[Sample, Weights]:
    """The sample with the responses' joint moments and the thresholds, and its weights."""
    assert sample.rows is not None
    names, p = sample.variables, len(sample.variables)
    fixed, categories = np.isin(names, model.fixed_variables), [model.categories.get(name) for name in names]
    sandwich = options.asycov == "sandwich"
    found = ordinal_moments(sample.rows, sample.multipliers, categories, fixed, names, sample.label, sandwich=sandwich)
    gamma = design_covariance(sample, lambda part: found.influence[part], found.influence.shape[1])

    i, j = moment_positions(p, means=True)
    ordinal = np.isin(names, list(model.categories))
    unit_diagonal = np.flatnonzero((i == j) & ordinal[j])
    constant = (np.append(fixed, True)[i] & fixed[j]) | (((i == j) | (i == p)) & ordinal[j])
    fitted = np.flatnonzero(np.append(~constant, np.ones(len(found.thresholds), dtype=bool)))
    if options.discrepancy == "ULS":
        vector = 1.0 * np.isin(np.arange(len(gamma)), fitted)
    else:
        cuts = [f"{name}|t{t}" for name in names for t in range(1, len(model.categories.get(name, [])))]
        vector = inverse_weights(gamma, fitted, [*moment_names(model), *cuts], options, sample.label)
    vector[(unit_diagonal,) * vector.ndim] = 1  # any weight will do, as these are always fitted exactly
    cov, mean = unsweep(found.swept, sample.cov, sample.mean, fixed)
    finished = replace(sample, cov=cov, mean=mean, thresholds=found.thresholds)
    cross = None
    if fixed.any() and (sample.clusters is not None or sample.sampling is not None):
        cross = covariance_with_predictors(sample, found.influence.__getitem__, fixed)
    # Even WLS goes through the sandwich, which knows that those diagonal entries have no sampling variance.
    return finished, Weights(None, vector, gamma, efficient=False, warnings=found.warnings, with_predictors=cross)


class OrdinalLeastSquares(MomentLeastSquares):
    """F = r' W r, over the statistics of `OrdinalMoments`."""

    is_ram = False

    def __init__(self, observed: Observed, moments: RamMoments) -> None:
        self.ordinal = OrdinalMoments(moments)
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
