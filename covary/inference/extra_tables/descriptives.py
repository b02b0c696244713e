"""The data's own shape: univariate statistics, multivariate kurtosis, and the cases behind it."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from covary.arrays import Array, outer
from covary.data.kurtosis import Deviations
from covary.data.sample import Sample
from covary.inference.rows import Row, number, rows
from covary.inference.solution import Solution
from covary.schemas.extra_tables import Kurtosis

LARGEST_CASES = 5
MOST_PRODUCTS = 2e10  # rows times distinct fourth moments


def has_plain_rows(sample: Sample) -> bool:
    """Whether there are rows, complete and unweighted, as the multivariate measures need."""
    return sample.rows is not None and sample.sampling is None and not np.isnan(sample.rows).any()


def _samples(solution: Solution) -> Iterator[tuple[Sample, Deviations | None, bool]]:
    """Each group's sample, its rows if they are plain, and whether to leave univariate measures biased."""
    for sample, model in zip(solution.samples, solution.model.table.groups, strict=True):
        data = Deviations.of(sample) if has_plain_rows(sample) else None
        yield sample, data, model.options.get("biased_kurtosis", solution.options.biased_kurtosis)


def descriptives_table(solution: Solution) -> list[Row]:
    table = []
    for sample, _, biased in _samples(solution):
        columns = [] if sample.rows is None else [_column(sample, values) for values in sample.rows.T]
        table += rows(
            group=sample.label,
            variable=sample.variables,
            n=[round(column.n) for column in columns] or sample.n_cases,
            mean=sample.data_mean,
            sd=sample.data_sd,
            skewness=[number(column.skewness(biased=biased)[0]) for column in columns] or None,
            kurtosis=[number(column.kurtosis(biased=biased)[0]) for column in columns] or None,
        )
    return table


def _column(sample: Sample, values: Array) -> Deviations:
    """One variable in the cases that observe it. Sampling weights are scaled to add up to the number of those."""
    seen = ~np.isnan(values)
    n = seen.sum() if sample.counts is None else sample.counts[seen].sum()
    weights = sample.multipliers[seen]
    shifted = values[seen, None] - values[seen][0]  # so that a constant becomes exactly zero
    return Deviations(shifted - weights @ shifted / weights.sum(), weights * (n / weights.sum()))


def kurtosis_table(solution: Solution) -> list[Row]:
    """With eta the relative kurtosis and g the univariate ones, (p,):

    mardia = (eta - 1) p (p + 2)      normalized = mardia / sqrt(8 p (p + 2) / N)      mean_scaled = mean(g) / 3
    """
    table = []
    for sample, data, biased in _samples(solution):
        p = len(sample.variables)
        bound = -2 / (p + 2)
        row: Row = dict.fromkeys(Kurtosis.model_fields) | {"group": sample.label, "lower_bound": bound}
        if data:
            kappa, scaled = data.relative_kurtosis - 1, data.kurtosis(biased=biased) / 3
            mean_kappa, least_squares_kappa = _fourth_moment_kappas(data)
            measures = {
                "mardia": kappa * p * (p + 2),
                "relative": data.relative_kurtosis,
                "normalized": kappa * np.sqrt(data.n * p * (p + 2) / 8),
                "mardia_kappa": kappa,
                "mean_scaled": scaled.mean(),
                "adjusted_mean_scaled": np.maximum(scaled, bound).mean(),
                "mean_kappa": mean_kappa,
                "least_squares_kappa": least_squares_kappa,
            }
            row |= {name: number(value) for name, value in measures.items()}
            if known := [row[name] for name in ("mardia_kappa", "mean_scaled") if row[name] is not None]:
                row["below_bound"] = min(known) < bound
        table.append(row)
    return table


def has_kappas(sample: Sample) -> bool:
    """Whether the fourth moments are few enough to go through."""
    return sample.rows is not None and _products(*sample.rows.shape) <= MOST_PRODUCTS


def _products(r: int, p: int) -> int:
    return r * comb(p + 3, 4)


def _fourth_moment_kappas(data: Deviations) -> tuple[float, float]:
    """mean(s4 / s2) - 1 and s4's2 / s2's2 - 1, over i >= j >= k >= l.

    s4 holds the fourth moments s_ijkl, and s2 their values for normal data, s_ij s_kl + s_ik s_jl + s_il s_jk.
    """
    r, p = data.values.shape
    if _products(r, p) > MOST_PRODUCTS:
        return np.nan, np.nan
    Z, R, shares = data.scores, data.correlations, data.counts / data.n
    variances = (data.sd / data.sd.max()) ** 2
    sums = np.zeros(3)
    for k, j in combinations_with_replacement(range(p), 2):
        i, last = slice(j, p), slice(0, k + 1)
        s4 = (Z[:, i].T * (shares * Z[:, j] * Z[:, k])) @ Z[:, last]
        s2 = outer(R[i, j], R[k, last]) + outer(R[i, k], R[j, last]) + R[i, last] * R[j, k]
        squared_units = outer(variances[i], variances[last]) * variances[j] * variances[k]
        ratios = s4 / np.where(np.abs(s2) > 1e-14, s2, np.nan)
        sums += [ratios.sum(), (squared_units * s4 * s2).sum(), (squared_units * s2 * s2).sum()]
    return sums[0] / comb(p + 3, 4) - 1, sums[1] / sums[2] - 1


def kurtosis_cases_table(solution: Solution) -> list[Row]:
    """The rows farthest from the mean. A case at squared distance d adds (d^2 - p (p + 2)) / N to Mardia's kurtosis."""
    table = []
    for sample, data, _ in _samples(solution):
        if data and sample.row_numbers is not None and np.isfinite(data.distances).all():
            at, p = np.argsort(-data.distances, kind="stable")[:LARGEST_CASES], len(sample.variables)
            table += rows(
                group=sample.label,
                rank=np.arange(1, len(at) + 1),
                row=sample.row_numbers[at],
                frequency=data.counts[at].astype(int),
                squared_distance=data.distances[at],
                contribution=(data.distances[at] ** 2 - p * (p + 2)) / data.n,
            )
    return table
