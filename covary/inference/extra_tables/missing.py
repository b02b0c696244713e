"""Which values are missing in the rows that were used."""

import numpy as np

from covary.data.cases import distinct_patterns
from covary.inference.rows import Row, rows
from covary.inference.solution import Solution


def patterns_table(solution: Solution) -> list[Row]:
    """Each group's patterns, the most frequent first. A matrix has none."""
    table = []
    for sample in solution.samples:
        if sample.rows is not None:
            missing, which = distinct_patterns(sample.rows)
            counts, names = np.bincount(which, sample.counts).astype(int), np.array(sample.variables, dtype=object)
            order = np.argsort(-counts, kind="stable")
            table += rows(
                group=sample.label,
                pattern=np.arange(1, len(order) + 1),
                missing=[", ".join(names[pattern]) for pattern in missing[order]],
                n_missing=missing[order].sum(axis=1),
                n_obs=counts[order],
            )
    return table


def coverage_table(solution: Solution) -> list[Row]:
    """How many cases, and what share of them, observe each variable and each pair."""
    table = []
    for sample in solution.samples:
        if sample.rows is not None:
            names = np.array(sample.variables, dtype=object)
            i, j = np.tril_indices(len(names))
            counts = sample.cases_together()[i, j]
            shares = counts / sample.n_cases
            table += rows(group=sample.label, lhs=names[j], rhs=names[i], n_obs=counts.astype(int), coverage=shares)
    return table
