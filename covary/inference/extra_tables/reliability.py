"""How reliably the plain sum of a factor's indicators measures it.

With loadings l (k,) and the factor's variance phi, the factor accounts for the covariances T = phi l l'. Then

    omega = Var(sum under T) / Var(sum under Sigma)         omega_observed has S for Sigma
    alpha = k / (k - 1) (1 - tr S / 1'S1)                   ave = tr(T) / tr(Sigma)
"""

from dataclasses import dataclass

import numpy as np

from covary.arrays import Array, Index, block, outer
from covary.inference.factor_scores import indicators
from covary.inference.rows import Row, number
from covary.inference.solution import Part, Solution


@dataclass(frozen=True, slots=True)
class Scale:
    """A factor's k indicators in the group at position g, with T, Sigma and S among them, each (k, k)."""

    part: Part
    g: int
    items: Index
    common: Array
    implied: Array
    observed: Array


def reliability_table(solution: Solution) -> list[Row]:
    """A row for each group and each factor with observed indicators. Cross-products give no variances, so no rows."""
    table = []
    for _, part, g in solution.groups():
        if part.term.observed.samples[g].kind != "crossproducts":
            measured = enumerate(indicators(part, g).T, part.stack.p)
            table += [_row(solution, part, g, at, np.flatnonzero(items)) for at, items in measured if items.any()]
    return table


def _row(solution: Solution, part: Part, g: int, factor: int, items: Index) -> Row:
    loadings, variance = part.moments.solved[0][g][items, factor], part.moments.C[g, factor, factor]
    common = outer(loadings, loadings) * (variance if variance >= 0 else np.nan)
    sigma, S = block(part.moments.sigma[g], items, items), block(part.fit.sample_cov[g], items, items)
    coefficients = solution.estimator.reliability(Scale(part, g, items, common, sigma, S))
    return {
        "group": part.labels[g],
        "factor": part.stack.variables[factor],
        "n_items": len(items),
        "n_reversed": int(min((loadings < 0).sum(), (loadings > 0).sum())),
        **{name: number(value) for name, value in coefficients.items()},
    }


def linear_reliability(scale: Scale) -> dict[str, float]:
    return {
        "omega": scale.common.sum() / scale.implied.sum(),
        "omega_observed": scale.common.sum() / scale.observed.sum(),
        "alpha": alpha(scale.observed),
        "alpha_ordinal": np.nan,
        "ave": scale.common.trace() / scale.implied.trace(),
    }


def alpha(cov: Array) -> float:
    k = len(cov)
    return k / (k - 1) * (1 - cov.trace() / cov.sum()) if k > 1 else np.nan
