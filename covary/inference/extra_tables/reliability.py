"""How reliably the plain sum of a factor's indicators measures it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from covary.arrays import Array, Index, block, outer
from covary.data.sample import Sample
from covary.inference.factor_scores import indicators
from covary.inference.rows import Row, number
from covary.inference.solution import Part, Solution
from covary.normal import bivariate_cdf, density


def reliability_table(solution: Solution) -> list[Row]:
    """A row for each group and each factor with observed indicators. Cross-products give no variances, so no rows."""
    table = []
    for _, part, g in solution.groups():
        if part.term.observed.samples[g].kind != "crossproducts":
            measured = indicators(part, g).T
            table += [_row(part, g, f, np.flatnonzero(items)) for f, items in enumerate(measured) if items.any()]
    return table


def _row(part: Part, g: int, factor: int, items: Index) -> Row:
    """With loadings l (k,) and the factor's variance phi, the factor accounts for the covariances T = phi l l'.

    omega = Var(sum under T) / Var(sum under Sigma); omega_observed has S for Sigma; ave = tr(T) / tr(Sigma).
    """
    sample, stack, at = part.term.observed.samples[g], part.stack, part.stack.p + factor
    loadings, variance = part.moments.solved[0][g][items, at], part.moments.C[g, at, at]
    common = outer(loadings, loadings) * (variance if variance >= 0 else np.nan)
    sigma, S = block(part.moments.sigma[g], items, items), block(part.fit.sample_cov[g], items, items)
    implied, observed = _sums(part, g, items)
    ordinal = implied.is_ordinal.any()
    shares = np.where(implied.is_ordinal, 1 / sigma.diagonal(), 1.0)  # an ordinal item's response has variance 1
    true, negative = implied.variance(common), int((loadings < 0).sum())
    values = {
        "omega": true / implied.variance(sigma),
        "omega_observed": true / observed.variance(S),
        "alpha": _alpha(_score_covariances(sample, items) if ordinal else S),
        "alpha_ordinal": _alpha(S / outer(observed.sd, observed.sd)) if ordinal else np.nan,
        "ave": shares @ common.diagonal() / (shares @ sigma.diagonal()),
    }
    counts = {"n_items": len(items), "n_reversed": min(negative, int((loadings > 0).sum()))}
    return {"group": sample.label, "factor": stack.variables[at]} | counts | {k: number(v) for k, v in values.items()}


def _alpha(cov: Array) -> float:
    """k / (k - 1) (1 - tr S / 1'S1)."""
    k = len(cov)
    return k / (k - 1) * (1 - cov.trace() / cov.sum()) if k > 1 else np.nan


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

    implied = of(part.moments.sigma[g], part.moments.mu[g], part.moments.matrices[g, cells.u, cells.v])
    return implied, of(sample.cov, sample.mean, np.zeros(0) if sample.thresholds is None else sample.thresholds)
