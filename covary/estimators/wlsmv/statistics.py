"""The statistics that a model of ordinal and continuous columns is fitted to, and each row's influence on them.

They are estimated in two steps: each column by itself (`margins.py`), and then each pair's correlation with those
estimates held (`polychoric.py`). To first order, the statistics' error is the mean of the rows' *influences*, so the
covariance of the influences is the Gamma from which the weights, standard errors and scaled tests follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covary.arrays import Array, Index, Mask, moment_positions, outer
from covary.data.ordinal.categories import check_categories
from covary.errors import CovaryError, Notice, listing
from covary.estimators.wlsmv.margins import Margin, continuous_margin, is_singular, ordinal_margin
from covary.estimators.wlsmv.pair_likelihoods import PEARSON, POLYCHORIC, POLYSERIAL
from covary.estimators.wlsmv.polychoric import Correlations, from_rows, from_tables

_BATCH = 100_000  # pairs times rows that are worked on at once
_NEARLY_ONE = 0.99
_FLAT = 1e-10  # with less information in a row, the likelihood has no peak
_WARNINGS = {
    "empty_cell": "In group {label}, the 2 x 2 table of these pairs has an empty cell: {pairs}. As in lavaan, half a "
    "case is moved into it, which decides much of the correlation.",
    "extreme_correlation": "In group {label}, the correlation of these pairs is at or near 1 or -1, or the data set it "
    "no limit short of that: {pairs}. Errors and tests are unreliable. Merge rare categories, or drop one of each.",
}


@dataclass(frozen=True, slots=True)
class SampleStatistics:
    """The sample statistics of p columns, some of which are fixed covariates x, in r rows."""

    # (p + 1, p + 1), symmetric: (residual) covariances, with 1 for an ordinal variance; slopes at [y, x]; a continuous
    # column's intercept at [y, p]; 0 elsewhere.
    swept: Array
    thresholds: Array  # column after column
    # (r, k): on `swept` at `moment_positions(p, means=True)`, then on the thresholds. To first order the statistics'
    # error is its mean over the rows, weighted by the multipliers; with none, Gamma is influence' influence / r.
    influence: Array
    warnings: list[Notice]


def ordinal_moments(
    rows: Array,
    multipliers: Array | None,
    categories: list[list[float] | None],
    fixed: Mask,
    names: list[str],
    label: str,
    *,
    sandwich: bool = False,
) -> SampleStatistics:
    """Two-step maximum likelihood. `rows` (r, p) may hold NaN outside the `fixed` columns, which count as numbers.

    Each column uses the rows that have it, and each pair those that have both. `multipliers` (r,) are positive.
    `sandwich` changes only the influences, which then hold whether or not the columns are normal.
    """
    r, p = rows.shape
    weights = np.ones(r) if multipliers is None else np.asarray(multipliers, dtype=float)
    check_categories(rows, [None if x else levels for x, levels in zip(fixed, categories, strict=True)], names, label)
    margins = _margins(rows, weights, categories, fixed, names, label, sandwich)

    lower, upper = moment_positions(p, means=True)
    position = np.zeros((p + 1, p + 1), dtype=np.intp)
    position[lower, upper] = position[upper, lower] = np.arange(len(lower))
    k = len(lower) + sum(margin.n_thresholds for margin in margins.values())
    statistics, influence = np.zeros(k), np.zeros((k, r))
    x = np.flatnonzero(fixed)
    end = len(lower)  # where the next column's thresholds go
    for y, margin in margins.items():
        if margin.n_thresholds:
            places = [*range(end, end + margin.n_thresholds), *position[y, x]]
            statistics[position[y, y]] = 1.0
            end += margin.n_thresholds
        else:
            places = [position[y, p], *position[y, x], position[y, y]]
        statistics[places], influence[places] = margin.estimates, margin.influence.T[:, margin.pattern]

    noted: dict[str, list[str]] = {}
    for i, j, found in _correlations(rows, weights, margins, names, label, sandwich):
        if not (found.information > 0).all():
            pairs = listing(_pair_names(names, i, j, ~(found.information > 0)))
            detail = f"The data of group {label} do not determine the correlation of {pairs}. Drop one of each pair."
            raise CovaryError("invalid_data", detail)
        extreme = (np.abs(found.rho) > _NEARLY_ONE) | (found.information < _FLAT)
        for code, marked in (("empty_cell", found.adjusted), ("extreme_correlation", extreme)):
            noted.setdefault(code, []).extend(_pair_names(names, i, j, marked))
        statistics[position[i, j]], influence[position[i, j]] = found.rho, found.influence

    for y, margin in margins.items():  # to covariances: d(rho s) = s drho + rho s d(s²) / 2s²
        if not margin.n_thresholds:
            others, sd = position[y, [other for other in margins if other != y]], np.sqrt(margin.variance)
            statistics[others] *= sd
            on_log_sd = influence[position[y, y]] / 2 / sd**2
            influence[others] = sd * influence[others] + outer(statistics[others], on_log_sd)
    swept = statistics[position]
    swept[p, p] = 0.0
    warnings = [
        Notice(code=code, message=_WARNINGS[code].format(label=label, pairs=listing(pairs)))
        for code, pairs in noted.items()
        if pairs
    ]
    return SampleStatistics(swept, statistics[len(lower) :], influence.T, warnings)


def _margins(
    rows: Array,
    weights: Array,
    categories: list[list[float] | None],
    fixed: Mask,
    names: list[str],
    label: str,
    sandwich: bool,
) -> dict[int, Margin]:
    """The margin of each column that is not a fixed covariate, by its position."""
    x = rows[:, fixed]
    if x.size and is_singular((centred := x - x.mean(axis=0)).T @ centred):
        covariates = listing(names[column] for column in np.flatnonzero(fixed))
        detail = f"The covariates ({covariates}) are collinear or constant in group {label}. Drop the redundant one."
        raise CovaryError("invalid_data", detail)
    margins = {}
    for y in np.flatnonzero(~fixed).tolist():
        levels, name = categories[y], f"{names[y]} in group {label}"
        if levels is None:
            margins[y] = continuous_margin(rows[:, y], x, weights, name, sandwich=sandwich)
        else:
            margins[y] = ordinal_margin(rows[:, y], levels, x, weights, name, sandwich=sandwich)
    return margins


def _correlations(
    rows: Array, weights: Array, margins: dict[int, Margin], names: list[str], label: str, sandwich: bool
) -> Iterator[tuple[Index, Index, Correlations]]:
    """Every pair of margins once, in batches of one kind: the columns i and j, and their correlations."""
    seen = ~np.isnan(rows.T)
    ordinal = {y: margin for y, margin in margins.items() if margin.n_thresholds}
    order = np.array([*ordinal, *(y for y in margins if y not in ordinal)], dtype=np.intp)
    a, b = np.triu_indices(len(order), 1)
    overlap = (seen[order] * weights) @ seen[order].T.astype(float)
    if not overlap.all():
        pairs = listing(_pair_names(names, order[a], order[b], overlap[a, b] == 0))
        detail = f"No row of group {label} has both of {pairs}, so their correlation is unknown. Drop one of each pair."
        raise CovaryError("invalid_data", detail)
    # To first order in rho, the covariance of two margins' residuals is rho times the product of their variances.
    residuals = np.array([margins[y].residuals[margins[y].pattern] for y in order])
    cov = (residuals * weights) @ residuals.T / overlap
    starts = np.clip(cov[a, b] / (cov[a, a] * cov[b, b]), -0.9, 0.9)

    n_continuous = (a >= len(ordinal)).astype(int) + (b >= len(ordinal))
    for count, likelihood in enumerate((POLYCHORIC, POLYSERIAL, PEARSON)):
        chosen = np.flatnonzero(n_continuous == count)
        tables = likelihood is POLYCHORIC and len(margins) == len(names)
        size = max(1, _BATCH * (10 if tables else 1) // len(rows))
        for first in range(0, len(chosen), size):
            batch = chosen[first : first + size]
            i, j = order[a[batch]], order[b[batch]]
            if tables:
                yield i, j, from_tables(ordinal, i, j, weights, starts[batch], sandwich=sandwich)
            else:
                members = [(margins[one], margins[other]) for one, other in zip(i, j, strict=True)]
                yield i, j, from_rows(likelihood, members, seen[i] & seen[j], weights, starts[batch], sandwich=sandwich)


def _pair_names(names: list[str], i: Index, j: Index, marked: Mask) -> list[str]:
    return [f"{names[one]} and {names[other]}" for one, other in zip(i[marked], j[marked], strict=True)]
