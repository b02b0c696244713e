"""The reliability of a sum of ordinal items, whose scores are step functions of their normal responses."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from covary.arrays import Array, Index, block, outer
from covary.data.sample import Sample
from covary.inference.extra_tables.reliability import Scale, alpha
from covary.inference.solution import Part
from covary.normal import bivariate_cdf, density


def ordinal_reliability(scale: Scale) -> dict[str, float]:
    """omega and alpha are those of the items' own scores; `alpha_ordinal` and `ave` those of their responses."""
    implied, observed = _sums(scale.part, scale.g, scale.items)
    shares = np.where(implied.is_ordinal, 1 / scale.implied.diagonal(), 1.0)  # an ordinal response has variance 1
    true = implied.variance(scale.common)
    return {
        "omega": true / implied.variance(scale.implied),
        "omega_observed": true / observed.variance(scale.observed),
        "alpha": alpha(_score_covariances(scale.part.term.observed.samples[scale.g], scale.items)),
        "alpha_ordinal": alpha(scale.observed / outer(observed.sd, observed.sd)),
        "ave": shares @ scale.common.diagonal() / (shares @ scale.implied.diagonal()),
    }


def _score_covariances(sample: Sample, items: Index) -> Array:
    """Of the items' own numbers, up to a common factor, in the rows that observe them all."""
    assert sample.rows is not None
    complete = ~np.isnan(sample.rows[:, items]).any(axis=1)
    values, weights = sample.rows[np.ix_(complete, items)], sample.multipliers[complete]
    deviations = values - weights @ values / weights.sum()
    return (deviations.T * weights) @ deviations


@dataclass(frozen=True, slots=True)
class _Sum:
    """The sum of k items, whose normal responses have the standard deviations `sd` (k,).

    An ordinal item's score steps up by `gaps` at the standardized thresholds `cuts`, (t,); `owners` (t,) are the items.
    """

    sd: Array
    owners: Index
    cuts: Array
    gaps: Array

    @property
    def is_ordinal(self) -> Array:
        return np.isin(np.arange(len(self.sd)), self.owners)

    def variance(self, cov: Array) -> np.float64:
        """When the responses covary by `cov` (k, k): Green and Yang's formula, widened to continuous items.

        Two steps covary by Phi2(h, k; rho) - Phi(h) Phi(k), and a step and a standardized item by rho phi(h).
        """
        rho, plain, h = cov / outer(self.sd, self.sd), np.flatnonzero(~self.is_ordinal), self.cuts
        among = block(rho, self.owners, self.owners)
        among = np.where(np.abs(among) < 1 + 1e-9, np.clip(among, -1, 1), np.nan)
        steps = self.gaps @ (bivariate_cdf(h[:, None], h, among) - outer(ndtr(h), ndtr(h))) @ self.gaps
        mixed = (self.gaps * density(h)) @ block(rho, self.owners, plain) @ self.sd[plain]
        return np.float64(steps + 2 * mixed + block(cov, plain, plain).sum())


def _sums(part: Part, g: int, items: Index) -> tuple[_Sum, _Sum]:
    """The items' sum as the model implies it, and as the sample has it."""
    stack, sample = part.stack, part.term.observed.samples[g]
    cells, categories = stack.thresholds, stack.models[g].categories
    own = np.isin(cells.u, items)
    owners, variables = np.searchsorted(items, cells.u[own]), cells.u[own]
    gaps = np.concatenate([[], *(np.diff(categories.get(stack.variables[i], [])) for i in items)])

    def of(cov: Array, mean: Array, thresholds: Array) -> _Sum:
        sd = np.sqrt(cov.diagonal())
        return _Sum(sd[items], owners, (thresholds[own] - mean[variables]) / sd[variables], gaps)

    assert sample.thresholds is not None
    implied = of(part.moments.sigma[g], part.moments.mu[g], part.moments.matrices[g, cells.u, cells.v])
    return implied, of(sample.cov, sample.mean, sample.thresholds)
